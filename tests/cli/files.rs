//! `build` and `query`.

use crate::Place;

#[test]
fn each_key_type_is_built_and_asked() {
    let raw = |words: [u64; 2]| words.map(u64::to_le_bytes).concat();
    for (key_type, keys, queries) in [
        ("u64", b"7\n18446744073709551615\n".to_vec(), &b"7\n8\n0\t7\n9\t1000\n"[..]),
        ("i64", b"-7\n900\n".to_vec(), b"-7\n7\n-100\t-7\n-6\t800\n"),
        ("f64", b"-0.0\n2.5e3\n".to_vec(), b"0\n1\n-inf\t0\n3e3\tnan\n"),
        ("text", " a\npear é\n".into(), b" a\na\npe\tpe\xff\xff\nq\tz\n"),
        ("hex", b"0x\n00FF\n".to_vec(), b"0x\n00\n0001\t01\n02\tff\n"),
        ("u64le", raw([7, 5000]), b"7\n8\n0\t7\n9\t1000\n"),
        ("f64le", raw([0.5f64, -1.0].map(f64::to_bits)), b"0.5\n1\n-1\t-0.9\n2\t3\n"),
    ] {
        let place = Place::new();
        place
            .write("keys", keys)
            .write("stdin", queries)
            .ok(&format!("build keys -o filter --type {key_type} --bits-per-key 64"));
        assert_eq!(place.ok("query filter -"), "maybe\nno\nmaybe\nno\n", "{key_type}");
    }
}

#[test]
fn files_as_people_save_them_give_the_same_filter() {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<u8>>()
    };
    let place = Place::new();
    for key_type in ["u64", "f64", "text", "hex"] {
        place
            .write("clean", "10\n20\n30\n")
            .ok(&format!("build clean -o expected --type {key_type}"));
        let mut forms =
            ["\u{feff}10\n20\n30\n", "10\r\n20\r\n\r\n30\r\n", "10\r20\r30", "\n30\n10\n\n20\n10"]
                .map(Vec::from)
                .to_vec();
        forms.extend([
            utf16("\u{feff}10\r\n20\r\n30\r\n", u16::to_le_bytes),
            utf16("\u{feff}10\n20\n30", u16::to_be_bytes),
            utf16("10\n20\n30\n", u16::to_le_bytes),
        ]);
        forms.extend((key_type != "text").then(|| " 10\n \t\n20\t\n\u{a0}30 \n".into()));
        for form in forms {
            place.write("stdin", &form).ok(&format!("build - -o filter --type {key_type}"));
            assert_eq!(place.read("filter"), place.read("expected"), "{key_type}: {form:?}");
        }
    }
}

#[test]
fn a_bad_key_file_is_named_with_its_line_and_leaves_the_output_alone() {
    let place = Place::new();
    place.write("filter", "precious");
    for (key_type, keys, cause) in [
        ("u64", b"id\n1\n".to_vec(), "keys, line 1: \"id\" is not a whole number"),
        ("u64", b"1\r\n\r\n-2\r\n".to_vec(), "keys, line 3: \"-2\""),
        ("i64", b"9223372036854775808".to_vec(), "out of range"),
        ("f64", b"1\n1,5x\n".to_vec(), "line 2: \"1,5x\" is not a number"),
        ("f64", b"1e999\n".to_vec(), "out of range"),
        ("hex", b"abc\n".to_vec(), "odd number of digits"),
        ("text", b"caf\xe9\n".to_vec(), "not UTF-8"),
        ("text", b"a\tb\n".to_vec(), "tab"),
        ("text", b"\xff\xfea\0\n\0\x00\xd8".to_vec(), "line 2: the text is not valid UTF-16"),
        ("text", vec![b'k'; (1 << 20) + 1], "past the limit"),
        ("text", vec![b'k'; 5 << 20], "too long"),
        ("u64", b"\x1b[2J\n".to_vec(), "\\u{1b}[2J"),
        ("u64", b"\n".to_vec(), "keys: it holds no keys"),
        ("u64le", vec![0; 9], "not a multiple of 8"),
    ] {
        place.write("keys", keys).fails(
            &format!("build keys -o filter --type {key_type}"),
            1,
            cause,
        );
        assert_eq!(place.read("filter"), b"precious");
    }
    place.fails("build missing -o filter --type u64", 1, "missing");
    place.fails("build keys -o filter --type u64 --bits-per-key 1000", 2, "--bits-per-key");
    place.fails("build keys -o ./keys --type u64", 2, "key file");
    assert_eq!(std::fs::read_dir(&place.0).unwrap().count(), 2);
}

#[test]
fn a_bad_query_or_filter_is_refused() {
    let place = Place::new();
    place.write("keys", "1\n2\n").ok("build keys -o filter --type u64");
    for (queries, cause) in [
        ("1\n5\t4\n", "line 2: the range's low end"),
        ("1\t2\t3\n", "more than one tab"),
        ("1 2\n", "whole number"),
        ("1\t\n", "no high end"),
    ] {
        place.write("queries", queries).fails("query filter queries", 1, cause);
    }
    place.fails("query keys keys", 1, "not a bloomRF filter");
    place.fails("query - -", 2, "standard input");
    let mut bytes = place.read("filter");
    bytes[30] ^= 1;
    place.write("damaged", bytes).fails("query damaged keys", 1, "damaged");
    place.fails("inspect damaged", 1, "checksum");
}

#[test]
fn inspect_describes_a_filter_file() {
    let place = Place::new();
    place.write("keys", "1\n2\n2\n").ok("build keys -o stdin --type i64 --layout basic");
    assert!(place.ok("inspect -").starts_with("key type  i64\nlayout    basic\nkeys      2\n"));
}
