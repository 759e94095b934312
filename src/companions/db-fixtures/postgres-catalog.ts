// The questions that are asked of PostgreSQL's catalog.

const nameOf = (oid: string): string =>
  `(SELECT CASE WHEN pg_table_is_visible(r.oid) THEN r.relname::text ELSE n.nspname || '.' || r.relname END
    FROM pg_class r JOIN pg_namespace n ON n.oid = r.relnamespace WHERE r.oid = ${oid})`;

const namesOf = (oid: string, numbers: string): string =>
  `(SELECT json_agg(a.attname ORDER BY k.place) FROM unnest(${numbers}) WITH ORDINALITY k(number, place)
    JOIN pg_attribute a ON a.attrelid = ${oid} AND a.attnum = k.number)`;

/** The table of an oid and all that it inherits from or is a partition of, each with its distance. */
const lineageOf = (oid: string): string =>
  `(WITH RECURSIVE up(oid, depth) AS (SELECT ${oid}, 0 UNION SELECT inhparent, depth + 1 FROM pg_inherits JOIN up ON inhrelid = up.oid) SELECT * FROM up)`;

const referencesOf = (oids: string): string =>
  `coalesce((SELECT json_agg(json_build_object('columns', ${namesOf('c.conrelid', 'c.conkey')},
      'table', ${nameOf('c.confrelid')}, 'to', ${namesOf('c.confrelid', 'c.confkey')}))
    FROM pg_constraint c WHERE c.conrelid IN (${oids}) AND c.contype = 'f' AND c.conparentid = 0), '[]')`;

/**
 * How a column is generated: by the sequence of the nearest table that has one for it, or by a default, its own or its
 * domain's, that calls a function whose answer may differ each time. `root` is the table in which it must be unique.
 */
export const GENERATOR = `SELECT
  (SELECT coalesce(pg_get_serial_sequence(l.oid::regclass::text, $2::text)::regclass::text, (SELECT replace(substring(pg_get_expr(d.adbin, d.adrelid) FROM '^nextval\\(''(.*)''::regclass\\)$'), '''''', '''')
      FROM pg_attrdef d WHERE d.adrelid = a.attrelid AND d.adnum = a.attnum)) AS found
    FROM ${lineageOf('t.oid')} l JOIN pg_attribute a ON a.attrelid = l.oid AND a.attname = $2::text
    WHERE l.depth = 0 OR (t.relispartition AND a.attidentity <> '') ORDER BY a.attidentity = '', l.depth LIMIT 1) AS sequence,
  (SELECT coalesce(pg_get_expr(d.adbin, d.adrelid), pg_get_expr(y.typdefaultbin, 0))
    FROM pg_attribute a JOIN pg_type y ON y.oid = a.atttypid LEFT JOIN pg_attrdef d ON a.attrelid = d.adrelid AND a.attnum = d.adnum
    WHERE a.attrelid = t.oid AND a.attname = $2::text AND y.typcategory NOT IN ('D', 'T') AND EXISTS (
      SELECT FROM regexp_matches(coalesce(d.adbin, y.typdefaultbin)::text, ':funcid (\\d+)', 'g') m JOIN pg_proc p ON p.oid = m[1]::oid
      WHERE p.provolatile = 'v' AND p.proname NOT IN ('clock_timestamp', 'timeofday'))) AS expression,
  (SELECT r::text FROM unnest(ARRAY[pg_partition_root(t.oid), t.oid::regclass]) r WHERE has_any_column_privilege(r, 'SELECT') LIMIT 1) AS root
  FROM pg_class t WHERE t.oid = $1::text::regclass`;

export const DESCRIBE = `SELECT json_build_object(
  'name', ${nameOf('t.oid')},
  'sql', t.oid::regclass::text,
  'own', CASE WHEN t.relkind = 'p' THEN '' ELSE 'ONLY ' END || t.oid::regclass::text,
  'router', (SELECT c.conrelid::regclass::text FROM pg_constraint c WHERE c.conrelid = pg_partition_root(t.oid) AND t.relispartition
    AND c.contype = 'p' AND cardinality(c.conkey) = 1 AND has_table_privilege(c.conrelid, 'INSERT')),
  'partitionOf', coalesce((SELECT json_agg(${nameOf('l.oid')} ORDER BY l.depth) FROM ${lineageOf('t.oid')} l WHERE t.relispartition AND l.depth > 0), '[]'),
  'columns', (SELECT json_agg(json_build_object('name', attname, 'type', format_type(atttypid, -1), 'nullable', NOT attnotnull,
      'integer', atttypid IN ('int2'::regtype, 'int4'::regtype, 'int8'::regtype)) ORDER BY attnum)
    FROM pg_attribute WHERE attrelid = t.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = ''),
  'key', coalesce((SELECT ${namesOf('t.oid', 'c.conkey')} FROM pg_constraint c WHERE c.conrelid = t.oid AND c.contype = 'p'), '[]'),
  'inheritedKey', (SELECT ${namesOf('c.conrelid', 'c.conkey')} FROM pg_constraint c JOIN ${lineageOf('t.oid')} l ON l.oid = c.conrelid
    WHERE c.contype = 'p' ORDER BY l.depth LIMIT 1),
  'references', ${referencesOf(`SELECT oid FROM ${lineageOf('t.oid')} l`)},
  'ofPartitions', ${referencesOf('SELECT relid FROM pg_partition_tree(t.oid) WHERE level > 0')})::text
  FROM pg_class t WHERE t.oid = coalesce(to_regclass($1::text), to_regclass($2::text))`;
