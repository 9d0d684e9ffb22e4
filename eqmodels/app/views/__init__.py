"""What the pages show. In: the workbench's state and study. Out: fields, charts and equations."""
