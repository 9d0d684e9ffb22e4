"""The user's work. In: uploads and edits of fields. Out: the study that they amount to."""
