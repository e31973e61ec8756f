"""The schema of a spec's `output` key, whose keys are the fields of `Output`."""

from rvspec.model.output import FORMATS
from rvspec.spec.schema_parts import flag, one_of, record

OUTPUT = record(
    "How the dataset is written.",
    format=one_of(FORMATS, "The file format; csv by default."),
    escape_formulas=flag("In CSV and TSV, guard text that a spreadsheet would run; true by default."),
)
