//! Files of queries, which take the forms that key files do.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::Place;

fn built(keys: &str, flags: &str) -> Place {
    let place = Place::new();
    place.write("keys", keys).ok(&format!("build keys -o filter --bits-per-key 64 {flags}"));
    place
}

fn answers(place: &Place, queries: &str, flags: &str) -> String {
    place.write("queries", queries).ok(&format!("query filter queries {flags}")).replace('\n', " ")
}

#[test]
fn quotes_round_numbers_and_hex_are_dropped() {
    for (key_type, keys, queries) in [
        ("u64", "\"7\"\n\"1,234\"\n", "\"1,234\"\n\"8\"\n\"0\"\t\"7\"\n9\t\"1000\"\n"),
        ("f64", "\"2.5\"\n\"9\"\n", "\"2,5\"\n\"1\"\n\"-inf\"\t\"3\"\n \"10\" \t\"11\"\n"),
        (
            "i64",
            "\"2024-03-20\"\n",
            "\"2024-03-20\"\n\"5\"\n\"2024-01-01\"\t\"2025-01-01\"\n0\t1\n",
        ),
        ("hex", "\"00ff\"\n", "\"00ff\"\n\"00\"\n\"0001\"\t\"01\"\n\"02\"\t\"ff\"\n"),
        ("u64 --column 1,2", "1,2\n", "\"1,2\"\n\"1\",\"3\"\n\"1,0\"\t\"1,5\"\n\"2,0\"\t\"2,1\"\n"),
    ] {
        let place = built(keys, &format!("--type {key_type}"));
        assert_eq!(answers(&place, queries, ""), "maybe no maybe no ", "{key_type}");
    }
    let keys: String = (0..200).map(|key| format!("{}\n", 10 * key)).collect();
    let place = built(&keys, "--type u64");
    let advice = |queries: &str| {
        place.write("queries", queries).ok("advise --keys keys --type u64 --queries queries")
    };
    assert_eq!(advice("\"11\"\t\"15\"\n\"7\"\n"), advice("11\t15\n7\n"));
}

#[test]
fn a_text_in_quotes_is_never_missed() {
    let keys = "\"pear\"\n\"a \"\"b\"\"\"\n";
    for (format, other) in [("tsv", "plain"), ("plain", "tsv")] {
        let place = built(keys, &format!("--type text --format {format}"));
        assert_eq!(answers(&place, keys, ""), "maybe maybe ");
        assert_eq!(place.warnings("query filter queries").matches("--format tsv").count(), 1);
        assert_eq!(answers(&place, keys, &format!("--format {format}")), "maybe maybe ");
        assert_eq!(place.warnings(&format!("query filter queries --format {format}")), "");
        assert_eq!(answers(&place, keys, &format!("--format {other}")), "no no ");
        assert_eq!(answers(&place, "\"p\"\t\"q\"\n\"x\"\t\"y\"\n", ""), "maybe no ");
        assert!(place.warnings("build keys -o filter --type text").contains("--format csv"));
    }
    // With its quotes, this range would be reversed.
    assert_eq!(answers(&built("pear\n", "--type text"), "p\t\"q\"\n", ""), "maybe ");
}

#[test]
fn a_table_is_asked_by_the_flags_that_built_it() {
    let table =
        "\"name\"\t\"low\"\t\"high\"\r\n\"a\"\t\"7\"\t\"10\"\r\n\"b\"\t\"900\"\t\"950\"\r\n";
    for (key_type, columns) in [("text", "name"), ("u64", "low"), ("u64", "2"), ("u64", "low,high")]
    {
        let place = built(table, &format!("--type {key_type} --column {columns}"));
        assert_eq!(answers(&place, table, &format!("--column {columns}")), "maybe maybe ");
    }
    let place = built("8\n", "--type u64");
    assert_eq!(answers(&place, table, "--column low,high"), "maybe no ");
    assert_eq!(answers(&place, &table.replace('\t', ";"), "--column 2,3"), "maybe no ");
    place.fails("query filter queries --column 1,2,3", 2, "--column");
}

#[test]
fn white_space_alone_gets_an_answer_and_a_warning_among_texts() {
    let place = built("a\n", "--type text");
    assert_eq!(answers(&place, "a\n  \n\na\n", ""), "maybe no maybe ");
    assert!(place.warnings("query filter queries").contains("white space alone is taken"));
    assert_eq!(place.warnings("query filter queries --format plain"), "");
}

#[test]
fn each_query_of_a_pipe_is_answered_before_the_next() {
    let place = built("7\n", "--type u64");
    let mut command = place.command("query filter -");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut queries = child.stdin.take().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    for (query, answer) in [("7\n", "maybe"), ("\"8\"\n\u{a0}\n", "no"), ("1\t9\r\n", "maybe")] {
        queries.write_all(query.as_bytes()).unwrap();
        assert_eq!(lines.next().unwrap().unwrap(), answer);
    }
    drop(queries);
    assert!(child.wait().unwrap().success());
}

#[test]
fn texts_that_may_not_be_meant_as_they_stand_get_a_warning() {
    let place = built("a\n", "--type text");
    for (queries, doubt) in [("a\nb \nc \n", "spaces round"), ("a,b\nc,d\n", "only a tab")] {
        place.write("queries", queries);
        assert_eq!(place.warnings("query filter queries").matches(doubt).count(), 1);
        assert_eq!(place.warnings("query filter queries --format plain"), "");
    }
    assert!(
        place
            .write("keys", "a\n b\n")
            .warnings("build keys -o filter --type text")
            .contains("\" b\"")
    );
    assert_eq!(place.warnings("build keys -o filter --type text --format plain"), "");
}

#[test]
fn what_a_spreadsheet_adds_to_a_table_is_passed_over_or_named() {
    let place = built("7\n", "--type u64");
    assert_eq!(answers(&place, "1\t9\t\n\t\t\n8\t9\t\t\n", ""), "maybe no ");
    place.write("queries", "low\thigh\n1\t9\n").fails("query filter queries", 1, "give --column");
    place.write("queries", "name,n\na,3\nb,4\nTotal,7\n");
    assert!(
        place
            .warnings("query filter queries --column n")
            .contains("line 4: it looks like a row of totals")
    );
}

#[test]
fn a_bad_first_row_of_queries_is_no_header() {
    for (key_type, queries, cause) in [
        ("u64", "9,3\n1,8\n5,6\n", "line 1: the range's low end"),
        ("u64", "1.5,3\n1,8\n5,6\n", "line 1: \"1.5\""),
        ("u64", "from,to\n9,3\n1,8\n", "line 2: the range's low end"),
        ("text", "z,a\nb,c\n", "line 1: the range's low end"),
        ("hex", "ff,aa\naa,bb\n", "line 1: the range's low end"),
    ] {
        let place = built("77\n", &format!("--type {key_type}"));
        place.write("queries", queries).fails("query filter queries --column 1,2", 1, cause);
    }
}

#[test]
fn a_table_of_queries_has_the_blank_rows_of_a_table_of_keys() {
    let table = "a\n  \n\u{a0}\nb\n";
    let place = built(table, "--type text --column 1");
    assert_eq!(answers(&place, table, "--column 1"), "maybe maybe maybe ");
    let said = place.warnings("query filter queries --column 1");
    assert!(said.contains("line 2: rows of nothing but white space are left out"), "{said}");
}

#[test]
fn a_tsv_file_is_asked_as_it_was_built() {
    for (key_type, table, rows) in [
        ("u64", "\"id\"\n\"7\"\n", 1),
        ("u64", "1,234\n5,678\n1,000,000\n", 3),
        ("text", "\"a\"b\n\"c\" \n", 2),
    ] {
        let place = built(table, &format!("--type {key_type} --format tsv"));
        assert_eq!(answers(&place, table, "--format tsv"), "maybe ".repeat(rows), "{table}");
    }
    let place = built("7\n", "--type u64");
    for queries in ["low\thigh\n1\t9\n8\n7\n8\t9\t\n", "7\n8\t9\n1\t9\n8\t9\n"] {
        assert_eq!(answers(&place, queries, "--format tsv"), "maybe no maybe no ");
    }
    place.write("queries", "1\t2\t3\n").fails("query filter queries --format tsv", 1, "--column");
}

#[test]
fn a_key_with_empty_cells_after_it_is_one_key() {
    for (key_type, queries) in [("u64", "7\t\t\n6\t\t\n"), ("text", "7\t\t\na\t\t\n")] {
        let place = built("7\n", &format!("--type {key_type}"));
        for flags in ["", "--format tsv"] {
            assert_eq!(answers(&place, queries, flags), "maybe no ");
            let said = place.warnings(&format!("query filter queries {flags}"));
            assert_eq!(said.matches("asked as one key").count(), 1, "{said}");
        }
        assert_eq!(answers(&place, "7\t\n", "--format tsv"), "maybe ");
        place.fails("query filter queries", 1, "the range has no high end");
    }
}

#[test]
fn advise_counts_a_text_in_quotes_once_and_reads_it_as_the_keys() {
    let keys: String = (0..200).map(|key| format!("\"k{key}\"\n")).collect();
    let place = Place::new();
    place.write("keys", keys + "a\nz\n").write("queries", "\"k1\"\n\"k1x\"\n\"k2x\"\n");
    for flags in ["", "--format plain", "--format tsv", "--column 1"] {
        let report = place.ok(&format!("advise --keys keys --type text --queries queries {flags}"));
        assert!(report.replace(' ', "").contains("|yourqueries|2|"), "{flags}: {report}");
    }
}

#[test]
fn only_a_first_line_that_looks_like_a_table_is_told_of_columns() {
    let (place, too_long) = (built("7\n", "--type u64"), "a".repeat(5 << 20));
    for (queries, is_told) in [
        ("id\n7\n", true),
        ("1\t2\t3\n", true),
        ("9\t3\n", false),
        ("-1\n", false),
        ("7\nid\n", false),
        (&too_long, false),
    ] {
        let output = place.write("queries", queries).command("query filter queries").output();
        let said = String::from_utf8(output.unwrap().stderr).unwrap();
        assert!(said.starts_with("error: ") && said.contains("--column") == is_told, "{said}");
    }
}
