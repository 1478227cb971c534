"""What the name of a column says of it, where its values leave a doubt."""

import re

from episql.files.attempts import argument_naming
from episql.seed_files import column_names


def _any_of(kind: str) -> str:
    return f"(?:{'|'.join(column_names(kind))})"


#: The names of columns that count people or events.
AMOUNT_NAME = re.compile(
    f"(?i){_any_of('event_count')}|{_any_of('birth_count')}|{_any_of('fetal_count')}"
    r"|pop|population|popula[cç][aã]o|poblaci[oó]n|[oó]bitos|defunciones"
    r"|จำนวน|(?:จำนวน)?ประชากร|จำนวน(?:การ|ผู้)?(?:ตาย|เกิด)|تعداد|جمع[یي]ت"
)
#: The names of columns that divide a population, as a cause of death does not.
PEOPLE_NAME = re.compile(f"(?i){_any_of('sex')}|{_any_of('place')}")
SEX_NAME = re.compile(f"(?i){_any_of('sex')}")
CAUSE_NAME = re.compile(
    f"(?is)(?:.*[^a-z])?{_any_of('cause_word')}(?:[^a-z].*)?|.*{_any_of('cause_part')}.*"
)
AGE_NAME = re.compile(
    f"(?i)(?!.*date)(?:.*[^a-z])?{_any_of('age_word')}{_any_of('age_suffix')}?(?:[^a-z].*)?"
    f"|.*{_any_of('age_part')}.*"
)
BIRTH_NAME = re.compile(f"(?i){_any_of('birth_word')}|{_any_of('birth_part')}")
#: The names of columns that may hold a year or a date of any kind.
TIME_NAME = re.compile(
    f"(?i)(?:.*[ _.-])?(?:{_any_of('year_word')}|{_any_of('date_word')})(?:[ _.-].*)?"
)
CODE_NAME = re.compile(r"(?i)(?:.*[^a-z])?(?:code|icd|cause|diagnosis)(?:[ _-]?\d+)?|icd.*")
COUNTRY_NAME = re.compile(r"(?i).*(?:country|nation|iso|geo|code).*")
PERCENT_NAME = re.compile(r"(?i).*(?:%|percent).*")
#: The arguments that name columns of dates.
DATE_ARGUMENTS = ("origin", "exit", "birth", "onset", "resolved")


def names_amounts(name: str) -> bool:
    """Whether a column counts people or events, by this name or by its use in the running call."""
    argument = argument_naming(name) or ""
    return argument.endswith(("count", "denominator")) or bool(AMOUNT_NAME.fullmatch(name))
