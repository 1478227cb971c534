-- Doubts about the columns that a call names. Each gives its note, or NULL.

-- The `by` columns that divide people, and that a population with these `columns` lacks.
CREATE OR REPLACE MACRO _epi_spread_people("by", columns) AS
    list_filter(_epi_names("by"), lambda _name: _epi_is_people_name(_name) AND NOT _epi_has_name(columns, _name));

CREATE OR REPLACE MACRO _epi_spread_doubt("by", columns) AS
    'population has no column ''' || _epi_spread_people("by", columns)[1] || ''', so each of its values is set against all the people';

CREATE OR REPLACE MACRO _epi_probability_doubt(rate) AS
    CASE WHEN regexp_full_match(lower(rate), '(\d*|n)_?q_?\(?x?\)?|.*prob.*') THEN
        '''' || rate || ''' is named like a probability of dying, qx, but was read as a death rate: give it as qx, or give mx as rate'
    END;
