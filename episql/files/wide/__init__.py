"""Wide tables, whose figures stand under years, sexes or ages.

`heading` finds the rows of the header and `keys` the columns that stay, by what `labels` says of
each label. `totals` tells the columns that add up others. `long` gives a row for each figure.
"""
