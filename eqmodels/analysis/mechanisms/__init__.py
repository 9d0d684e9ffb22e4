"""Which resistance controls a bed, from the library's column models fitted to all runs at once.

In: breakthrough runs that state their bed's size, with any batch runs of the same sorbent. Out:
`Mechanisms`. `trials` prepares the runs, `hypotheses` lists the models and their starts, `search`
fits them, `judging` compares them, and `study_text` writes the chosen one as a study.
"""
