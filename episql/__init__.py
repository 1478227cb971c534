"""Epidemiological measures as DuckDB SQL macros, with a thin Python layer."""

import sys as _sys

from episql.calls import age_filters, arguments, filters, remote_queries, sources
from episql.connection import connect, register
from episql.errors import EpiSQLError, EpiSQLWarning, InputError
from episql.files import *
from episql.library import VERSION as __version__
from episql.measures.areas import *
from episql.measures.association import *
from episql.measures.burden import *
from episql.measures.causes import *
from episql.measures.comparison import *
from episql.measures.completeness import *
from episql.measures.frequency import *
from episql.measures.inequality import *
from episql.measures.life_tables import *
from episql.measures.quality import *
from episql.measures.rates import *
from episql.measures.surveillance import *
from episql.measures.survival import *
from episql.plots import plot
from episql.remote import Remote, RemoteError, WarehouseUnreachable, remote
from episql.reports import report

# Version 0.1.0 has these modules directly under episql, and programs import them from there.
for _name in ("age_filters", "arguments", "filters", "sources"):
    _sys.modules[f"episql.{_name}"] = globals()[_name]
