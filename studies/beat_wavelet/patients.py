"""The half of MIT-BIH on which the odds are fitted."""

FITTED_ON = tuple(
    f"mitdb/{number}"
    for number in (
        *(101, 102, 106, 107, 108, 109, 112, 114, 115, 116, 118, 119, 122, 124),
        *(201, 202, 203, 205, 207, 208, 209, 215, 220, 223),
    )
)
"""No patient has a record both here and among the others: 201 and 202 are of one man."""
