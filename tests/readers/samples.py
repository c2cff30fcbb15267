"""Small files that several tests read, each on one line."""

GENES = {"objects_in": "columns", "discretize": "nonzero"}
VISITS = "visit,finding,drug / 1,flu,syrup / 1,rash,cream / 2,flu,cream"


def spelt_out(text):
    return text.replace(" / ", "\n").replace("→", "\t") + "\n"
