"""What the episql on the path makes of a call. As a program, it answers pickled calls on stdin."""

import pickle
import sys
import warnings

import pyarrow as pa

import episql


def answer(measure, arguments):
    """{"table", "warnings"} or {"error"}. Any exception but episql's own is left to rise."""
    given = {name: _as_input(value) for name, value in arguments.items()}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", episql.EpiSQLWarning)
        try:
            table = getattr(episql, measure)(**given)
        except episql.EpiSQLError as error:
            return {"error": f"{type(error).__name__}: {error}"}
    ours = [warning for warning in caught if warning.category is episql.EpiSQLWarning]
    return {"table": table, "warnings": [str(warning.message) for warning in ours]}


def _as_input(value):
    # DuckDB reads an Arrow dictionary as text, and a pandas category as an ENUM.
    if isinstance(value, pa.Table) and any(map(pa.types.is_dictionary, value.schema.types)):
        return value.to_pandas(integer_object_nulls=True)
    return value


def _serve():
    reply = episql.__file__
    while True:
        pickle.dump(reply, sys.stdout.buffer)
        sys.stdout.buffer.flush()
        try:
            call = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        reply = answer(*call)


if __name__ == "__main__":
    _serve()
