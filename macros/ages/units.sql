-- Age as registries record it: two dates, an amount with a unit, or a code. The units' words are in seeds/age_units.csv.

-- Completed years from a date of birth to another date. In a common year, someone born on 29 February is a year older
-- on 1 March, or on 28 February with leap_birthday := 'february_28'. strict := false makes a date before birth NULL.
CREATE OR REPLACE MACRO epi_completed_age(birth, on_date, leap_birthday := 'march_1', strict := true) AS
    CASE WHEN _epi_assert(_epi_option_problem('leap_birthday', leap_birthday, ['march_1', 'february_28'])) THEN invoke(
        lambda _born, _on: CASE
            WHEN _on >= _born THEN (year(_on) - year(_born))::INTEGER - CASE
                WHEN leap_birthday = 'february_28' AND month(_born) = 2 AND _on = last_day(_on) AND month(_on) = 2 THEN 0
                ELSE (100 * month(_on) + day(_on) < 100 * month(_born) + day(_born))::INTEGER
            END
            WHEN _on < _born AND strict THEN error(concat(
                'on_date holds ', _on, ', which is before the birth on ', _born,
                '. Correct it, or give strict := false to make such ages NULL.'
            ))
        END,
        _epi_date(birth, 'birth'),
        _epi_date(on_date, 'on_date')
    ) END;

-- The unit that a word stands for, NULL when missing.
CREATE OR REPLACE MACRO _epi_age_unit(unit) AS
    CASE WHEN NOT _epi_is_missing(unit) THEN coalesce(
        invoke(
            lambda _units, _word: _units.unit[list_position(_units.word, _word)],
            _epi_columns_age_units(),
            -- Stripping accents would also strip Thai vowels.
            translate(lower(trim(unit::VARCHAR, ' .')), 'íêñي', 'ienی')
        ),
        error(concat(
            'The unit of age ', _epi_shown(unit), ' is not known. Use minutes, hours, days, weeks, months or years; ',
            'turn codes into these words with CASE.'
        ))
    ) END;

CREATE OR REPLACE MACRO _epi_age_amount(amount) AS
    nullif(_epi_amount(_epi_ascii_digits(amount::VARCHAR), 'The amount of an age'), 'NaN'::DOUBLE);

CREATE OR REPLACE MACRO _epi_days_in(amount, unit) AS
    floor(CASE unit
        WHEN 'minute' THEN amount / 1440
        WHEN 'hour' THEN amount / 24
        WHEN 'day' THEN amount
        WHEN 'week' THEN amount * 7
        WHEN 'month' THEN amount * 365.25 / 12
        WHEN 'year' THEN amount * 365.25
    END)::INTEGER;

-- Completed years, from an age in minutes, hours, days, weeks, months or years. 364 days is 0 and 365 days is 1.
CREATE OR REPLACE MACRO epi_age_in_years(amount, unit) AS
    invoke(
        lambda _amount, _unit: floor(CASE _unit
            WHEN 'year' THEN _amount
            WHEN 'month' THEN _amount / 12
            -- Birthdays come at the earliest on days 365, 730, 1095 and 1461.
            ELSE (_epi_days_in(_amount, _unit) + 0.75::DOUBLE) / 365.25
        END)::INTEGER,
        _epi_age_amount(amount),
        _epi_age_unit(unit)
    );

-- Completed days, from an age with a unit: the start of the week, month or year that it names. 0 months and 0 years give
-- NULL, as they do not say whether a death was neonatal.
CREATE OR REPLACE MACRO epi_age_in_days(amount, unit) AS
    invoke(
        lambda _amount, _unit: CASE WHEN _amount > 0 OR _unit NOT IN ('month', 'year') THEN _epi_days_in(_amount, _unit) END,
        _epi_age_amount(amount),
        _epi_age_unit(unit)
    );

-- Brazil's IDADE as a number: the hundreds are the unit (0 minutes, 1 hours, 2 days, 3 months, 4 years, 5 years over 100)
-- and the rest is the amount. Below a year, an amount of 99 is unknown. 000 and 9xx are unknown ages, and give NULL.
CREATE OR REPLACE MACRO _epi_idade(code) AS
    CASE
        WHEN _epi_is_missing(code) OR regexp_full_match(trim(_epi_text(code)), '0+|9\d\d') THEN NULL
        WHEN regexp_full_match(trim(_epi_text(code)), '[0-5]?\d?\d') THEN trim(_epi_text(code))::INTEGER
        ELSE error(concat(
            _epi_shown(code), ' is not an IDADE code of SIM: a unit from 0 to 5 and two digits, such as 427 for 27 years. ',
            'For other codings use epi_age_in_years.'
        ))
    END;

-- Completed years, from the coded age IDADE of Brazil's mortality system (SIM): 427 is 27, 503 is 103 and 030 is 0.
CREATE OR REPLACE MACRO epi_idade_years(code) AS
    invoke(
        lambda _code: CASE
            WHEN _code >= 400 THEN _code - 400
            WHEN _code BETWEEN 300 AND 398 THEN (_code - 300) // 12
            WHEN _code < 400 THEN 0
        END,
        _epi_idade(code)
    );

-- Completed days, from IDADE, as epi_age_in_days gives them: 205 is 5, 304 is 121, and 400 (an infant) is NULL.
CREATE OR REPLACE MACRO epi_idade_days(code) AS
    invoke(
        lambda _code: CASE
            WHEN _code IN (99, 199) THEN 0
            WHEN _code IN (299, 300, 399, 400) THEN NULL
            WHEN _code > 400 THEN _epi_days_in(_code - 400, 'year')
            ELSE _epi_days_in(_code % 100, ['minute', 'hour', 'day', 'month'][_code // 100 + 1])
        END,
        _epi_idade(code)
    );

-- Completed years, from the coded age EDAD of Mexico's death records (INEGI): 4067 is 67, and 1005, 2010 and 3011 are 0.
-- The thousands are the unit (1 hours, 2 days, 3 months, 4 years). 1097 is under an hour, 1098, 2098 and 3098 are infants
-- whose hours, days or months are unknown, and 4998 is an unknown age, which gives NULL.
CREATE OR REPLACE MACRO epi_inegi_years(code) AS
    invoke(
        lambda _text: CASE
            WHEN _epi_is_missing(_text) OR _text = '4998' THEN NULL
            WHEN regexp_full_match(_text, '10([01]\d|2[0-3]|9[78])|20([0-2]\d|30|98)|30(0\d|1[01]|98)') THEN 0
            WHEN regexp_full_match(_text, '4(0\d\d|1[0-2]\d|130)') THEN _text::INTEGER - 4000
            ELSE error(concat(
                _epi_shown(_text), ' is not an EDAD code of INEGI: a unit from 1 to 4 and three digits, such as 4027 for 27 years. ',
                'For other codings use epi_age_in_years.'
            ))
        END,
        trim(_epi_text(code))
    );
