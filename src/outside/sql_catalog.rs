//! What the SQL client asks a server about itself, in the columns that ODBC gives each answer.

use super::sql_statement::{Sql, problem};

/// Each takes patterns for LIKE as its parameters, where the empty string matches all.
pub const TABLES: &str = "\
SELECT table_catalog::text AS \"TABLE_QUALIFIER\", table_schema::text AS \"TABLE_OWNER\",
       table_name::text AS \"TABLE_NAME\", kind AS \"TABLE_TYPE\", '' AS \"REMARKS\"
FROM information_schema.tables, LATERAL (SELECT CASE
       WHEN table_schema IN ('pg_catalog', 'information_schema') THEN 'SYSTEM TABLE'
       WHEN table_type = 'BASE TABLE' THEN 'TABLE' ELSE table_type END AS kind) AS kinds
WHERE ($1 = '' OR $1 IN (table_catalog::text, table_schema::text)) AND ($2 = '' OR table_schema LIKE $2)
  AND ($3 = '' OR table_name LIKE $3)
  AND ($4 = '' OR kind = ANY (regexp_split_to_array(upper(replace($4, '''', '')), ' *, *')))
ORDER BY 4, 2, 3";

pub const COLUMNS: &str = "\
SELECT table_catalog::text AS \"TABLE_QUALIFIER\", table_schema::text AS \"TABLE_OWNER\",
       table_name::text AS \"TABLE_NAME\", column_name::text AS \"COLUMN_NAME\",
       CASE udt_name WHEN 'bpchar' THEN 1 WHEN 'numeric' THEN 2 WHEN 'int4' THEN 4 WHEN 'int2' THEN 5
            WHEN 'int8' THEN -5 WHEN 'float4' THEN 7 WHEN 'float8' THEN 8 WHEN 'date' THEN 9 WHEN 'time' THEN 10
            WHEN 'timestamp' THEN 11 WHEN 'timestamptz' THEN 11 WHEN 'bytea' THEN -3 WHEN 'bool' THEN -7
            ELSE 12 END AS \"DATA_TYPE\",
       udt_name::text AS \"TYPE_NAME\", coalesce(character_maximum_length, numeric_precision)::int AS \"PRECISION\",
       character_octet_length::int AS \"LENGTH\", numeric_scale::int AS \"SCALE\",
       numeric_precision_radix::int AS \"RADIX\", (is_nullable = 'YES')::int AS \"NULLABLE\", '' AS \"REMARKS\"
FROM information_schema.columns
WHERE ($1 = '' OR $1 IN (table_catalog::text, table_schema::text)) AND ($2 = '' OR table_schema LIKE $2)
  AND ($3 = '' OR table_name LIKE $3) AND ($4 = '' OR column_name LIKE $4)
ORDER BY 2, 3, ordinal_position";

/// The expression for one of SQLGetInfo's facts, by ODBC's number for it.
pub fn fact(number: i64) -> Sql<&'static str> {
    Ok(match number {
        2 | 16 => "current_database()",
        6 => "'uvsh'",
        13 => "coalesce(host(inet_server_addr()), 'localhost')",
        14 => r"'\'",
        17 => "'PostgreSQL'",
        18 => "current_setting('server_version')",
        29 => "'\"'",
        30 | 35 => "current_setting('max_identifier_length')",
        47 => "current_user",
        _ => return Err(problem("S1C00", format!("Information of type {number} is not supported."))),
    })
}
