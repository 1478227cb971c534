"""Wide tables, whose figures stand under years, sexes or ages.

`heading` finds the rows of the header, and which columns are keys, by what `labels` says of each
label. `totals` tells the columns that add up others, and `long` gives a row for each figure.
"""
