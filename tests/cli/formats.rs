//! Key files that hold more than keys, or hold them in binary.

use std::io::Write;

use crate::Place;

fn answers(place: &Place, keys: impl AsRef<[u8]>, flags: &str, queries: &str) -> String {
    place
        .write("keys", keys)
        .write("queries", queries)
        .ok(&format!("build keys -o filter {flags}"));
    place.ok("query filter queries").replace('\n', " ")
}

fn words(numbers: &[u64], width: usize) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()[..width].to_vec()).collect()
}

#[test]
fn sosd_files_are_read_and_never_misread() {
    let place = Place::new();
    for width in [4, 8] {
        let file = [words(&[4], 8), words(&[10, 20, 30, 40], width)].concat();
        assert_eq!(answers(&place, file, "--type sosd", "10\n40\n4"), "maybe maybe no ");
        place.fails("build keys -o filter --type u64le", 1, "--type sosd");
    }
    assert_eq!(answers(&place, place.read("keys"), "--type u64le --format plain", "4"), "maybe ");
    place.write("keys", words(&[9, 9], 8)).fails(
        "build keys -o filter --type sosd",
        1,
        "not an SOSD",
    );
    place.fails("build keys -o filter --type f64le", 1, "integers");
    place.write("keys", "100\n200\n300\n400\n").fails(
        "build keys -o filter --type u64le",
        1,
        "text",
    );
}

#[test]
fn columns_are_chosen_by_name_or_number() {
    let (place, csv) =
        (Place::new(), "\u{feff}name,\"id\",run\r\n\"a, \"\"b\"\"\",7,94\r\nc,900,109\r\n");
    for flags in ["--column id", "--column 2"] {
        assert_eq!(
            answers(&place, csv, &format!("--type u64 {flags}"), "7\n900\n94"),
            "maybe maybe no "
        );
    }
    assert_eq!(answers(&place, csv, "--type text --column name", "a, \"b\"\nname"), "maybe no ");
    assert_eq!(
        answers(&place, csv, "--type u64 --column run,id", "94,7\n94,900\n109,1\t109,999"),
        "maybe no maybe "
    );
    place.fails("build keys -o filter --type u64", 1, "--column");
    assert_eq!(
        answers(&Place::new(), "ID,x\n \n1,a\n,\n", "--type u64 --column id", "1"),
        "maybe "
    );
    Place::new().write("keys", "id,x\n1,\"a\n2,b\n").fails(
        "build keys -o filter --type u64 --column id",
        1,
        "left open",
    );
    place.fails("build keys -o filter --type u64 --column time", 1, "no column \"time\"");
    assert_eq!(answers(&place, "5\tx\n6\ty\n", "--type u64 --column 1", "5\n6"), "maybe maybe ");
    place.write("keys", "id,x\n1,2\nbad,3\n").fails(
        "build keys -o filter --type u64 --column id",
        1,
        "line 3",
    );
}

#[test]
fn packed_files_are_unpacked() {
    let place = Place::new();
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(b"10\n20\n").unwrap();
    for packed in [gzip.finish().unwrap(), zstd::encode_all(&b"10\n20\n"[..], 1).unwrap()] {
        assert_eq!(answers(&place, packed.repeat(2), "--type u64", "20\n900"), "maybe no ");
        place.write("keys", &packed[..packed.len() - 3]).fails(
            "build keys -o filter --type u64",
            1,
            "keys",
        );
    }
}

#[test]
fn dumps_give_their_keys() {
    let place = Place::new();
    let notes =
        "options.env is 0x55\nProcess ./000008.sst\nSst file format: block-based\nfrom [] to []\n";
    for dump in [
        "ab ==> 1\ncd ==> 2\nKeys in range: 2\n".into(),
        format!("{notes}'ab' seq:1, type:1 => 1\n'cd' seq:2, type:0 => \n"),
    ] {
        assert_eq!(answers(&place, dump, "--type text", "ab\ncd\nzz"), "maybe maybe no ");
    }
    for dump in [
        format!("{notes}'6162' seq:1, type:1 => 31\n"),
        "0x6162 : 0x31\n".into(),
        "0x6162 ==> 0x31\n".into(),
    ] {
        assert_eq!(answers(&place, dump, "--type hex", "6162\n31"), "maybe no ");
    }
    place.fails("build keys -o filter --type text", 1, "--type hex");
    assert_eq!(answers(&place, "a ==> b\n", "--type text --format plain", "a ==> b"), "maybe ");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_device_is_not_blamed_on_the_input() {
    let place = Place::new();
    answers(
        &place,
        (0..200).map(|key| format!("{key}\n")).collect::<String>(),
        "--type u64",
        "1\n",
    );
    for line in [
        "query filter queries",
        "inspect filter",
        "build keys -o - --type u64",
        "advise --keys keys --type u64",
    ] {
        let output = place
            .command(line)
            .stdout(std::fs::File::create("/dev/full").unwrap())
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(message.starts_with("error: cannot write to standard output"), "{line}: {message}");
    }
}

/// What `build` says of the file that `answers` last wrote.
fn warnings(place: &Place, flags: &str) -> String {
    place.warnings(&format!("build keys -o filter {flags}"))
}

#[test]
fn lines_that_look_like_keys_with_values_get_a_warning() {
    let place = Place::new();
    for (keys, cure) in [
        ("k1 : v\nk2 : w\n", "--format ldb"),
        ("id,name\nk1,a\n", "--column 1"),
        ("id;name\nk1;a\n", "--column 1"),
    ] {
        assert_eq!(answers(&place, keys, &format!("--type text {cure}"), "k1"), "maybe ");
        assert!(warnings(&place, "--type text").contains(cure.trim_end_matches(" 1")), "{keys}");
        assert_eq!(warnings(&place, "--type text --format plain"), "");
    }
    assert_eq!(warnings(place.write("keys", "a\nb,c\nd\n"), "--type text"), "");
    assert_eq!(warnings(place.write("keys", "a ==> 1,2\n"), "--type text"), "");
}

#[test]
fn the_delimiter_is_the_one_that_makes_a_table() {
    let place = Place::new();
    for keys in [
        "1;200;2,5\n",
        "1,5;200;2,5\n3;300;4\n",
        "a;b,200,c\nd;e,300,f\n",
        "sep=|\n1|200|3\n",
        "\u{feff}\"sep=;\"\r\na,b;200\r\n",
        "Sales, by month\n\nname;count\na;200\nb;300\n",
        "Sales,,\nname,count,more\na,200,b\n",
    ] {
        assert_eq!(answers(&place, keys, "--type u64 --column 2", "200\n5"), "maybe no ", "{keys}");
    }
    assert_eq!(answers(&place, "a:200\n", "--type u64 --column 2 --delimiter :", "200"), "maybe ");
    let titled = "Sales\nmade on 1, 2, 3\n\nid\tn\nk1\t5\n";
    assert_eq!(answers(&place, titled, "--type text --column id", "k1\nSales"), "maybe no ");
    assert_eq!(warnings(&place, "--type text --column id"), "");
}

#[test]
fn no_row_is_left_out_in_silence() {
    let place = Place::new();
    assert_eq!(answers(&place, "1.5,a\n2,b\n", "--type u64 --column 1", "2"), "maybe ");
    assert!(
        warnings(&place, "--type u64 --column 1")
            .contains("line 1 is left out as a header: \"1.5\"")
    );
    for (keys, flags, cause) in [
        ("\"1,234\",a\n5,b\n", "--type f64 --column 1", "--decimal-mark"),
        ("k1,a\nid,b\nk3,c\n", "--type text --column id", "line 1 is left out"),
        ("a;2,5\nb;1.234\n", "--type f64 --column 2", "--decimal-mark comma"),
        ("5\n1,100\n2,200\n", "--type u64", "--column"),
        ("1, a\n", "--type text --column 2", "spaces"),
        ("id|name\n1|a\n", "--type text --column 1", "--delimiter"),
        ("1;200;2,5\n", "--type u64 --column 2", "--delimiter"),
    ] {
        assert!(warnings(place.write("keys", keys), flags).contains(cause), "{keys}");
    }
    for keys in [
        "id,name\n7,a\n",
        "Report\nid\n7\n",
        "Report, by me, today\nid,name\n7,a\n",
        "7\n2,a\n3,b\n",
    ] {
        assert_eq!(answers(&place, keys, "--type u64 --column 1", "7"), "maybe ", "{keys}");
        assert_eq!(warnings(&place, "--type u64 --column 1"), "");
    }
    place.write("keys", "1.5,\n2.5,\n4,a\n").fails(
        "build keys -o filter --type u64 --column 1",
        1,
        "line 2",
    );
    place.write("keys", "1.5,a\n2.5,b\n3,c\n").fails(
        "build keys -o filter --type u64 --column 1",
        1,
        "line 2",
    );
}

#[test]
fn numbers_are_read_in_any_notation_that_shows_itself() {
    let place = Place::new();
    for (keys, flags, query) in [
        ("n;x\n1.234;a\n2,5;b\n", "--type f64 --column n", "1234\n2.5\n1.234"),
        ("n,x\n\"1,234\",a\n2.5,b\n", "--type f64 --column n", "1234\n2.5\n1.234"),
        ("n,x\n\"1,234\",a\n\"12,34,567\",b\n", "--type u64 --column n", "1234\n1234567\n1"),
        ("999\n1,234\n1,234,567.00\n", "--type u64", "1234\n1234567\n1"),
        ("−1\u{202f}234\n1'000\n", "--type i64", "-1234\n1000\n1"),
        ("1.234\n5.678\n", "--type f64", "1.234\n5.678\n1234"),
        ("1.234\n5.678\n", "--type u64 --decimal-mark comma", "1234\n5678\n1"),
        ("2,5\n3,5\n", "--type f64 --decimal-mark comma", "2.5\n3.5\n2"),
    ] {
        assert_eq!(answers(&place, keys, flags, query), "maybe maybe no ", "{keys}");
    }
    assert_eq!(
        place.write("queries", "2,5").ok("query filter queries --decimal-mark comma"),
        "maybe\n"
    );
    for (keys, flags, cause) in [
        ("n;x\n1,234;a\n", "--type f64 --column n", "--decimal-mark"),
        ("1.234\n", "--type u64", "--decimal-mark"),
        ("7,100\n8,200\n", "--type u64", "--column"),
        ("7 100\n8 200\n", "--type u64", "--decimal-mark"),
        ("n;x\n1.5;a\n2,5;b\n", "--type f64 --column n", "another decimal mark"),
        ("5\n12,34\n", "--type u64", "not a whole number"),
    ] {
        place.write("keys", keys).fails(&format!("build keys -o filter {flags}"), 1, cause);
    }
}

#[test]
fn dates_are_unix_time_in_keys_and_queries() {
    let (place, keys) =
        (Place::new(), "2024-03-20\n2024-03-21 01:00:00.5\n2024-03-22T03:00:00+02:00\n");
    let queries =
        "1710892800\n2024-03-21T01:00:00.5Z\n2024-03-22 01:00 UTC\n2024-03-23\t2024-04-01";
    for key_type in ["u64", "i64", "f64"] {
        assert_eq!(
            answers(&place, keys, &format!("--type {key_type}"), queries),
            "maybe maybe maybe no "
        );
    }
    assert!(warnings(&place, "--type u64").contains("Unix time"));
    for bad in ["2024-02-30", "01/02/2024"] {
        place.write("keys", bad).fails("build keys -o filter --type u64", 1, "date like");
    }
}

#[test]
fn an_open_quote_in_an_endless_stream_is_refused() {
    use std::process::Stdio;
    let place = Place::new();
    let mut command = place.command("build - -o filter --type text --column 1");
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut stream = child.stdin.take().unwrap();
    stream.write_all(b"a,b\n\"c").unwrap();
    let megabytes =
        (0..100).take_while(|_| stream.write_all(&b"row\n".repeat(1 << 18)).is_ok()).count();
    drop(stream);
    let said = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
    assert!(megabytes < 10 && said.contains("line 2: a quote is left open"), "{megabytes}: {said}");
}

#[test]
fn the_first_line_decides_the_delimiter_of_an_even_table() {
    let place = Place::new();
    let blob = format!("k1,b\nk2,\"{}\"\n", "text\n".repeat(1 << 20));
    for keys in [
        "k1,\"Mozilla (Windows; Win64; x64)\"\n",
        "k1,a;b;c\n",
        "k1,20;30\n",
        "k1,a\nk2,b\tc\nk3,d\te\n",
        "k1\nk2;x\nk3;y\n",
        &blob,
    ] {
        assert_eq!(answers(&place, keys, "--type text --column 1", "k1"), "maybe ", "{keys:.50}");
    }
}

#[test]
fn white_space_alone_is_a_text_key_with_a_warning() {
    const TABLE: &str = "--type text --column 1 --delimiter ,";
    let place = Place::new();
    place.write("keys", "a\nb\n").ok("build keys -o without --type text");
    for (blank, is_key_on_line, is_key_in_table) in [
        ("  ", true, false),
        ("\u{a0}", true, true),
        ("\u{3000} ", true, true),
        ("\t\t", false, false),
        (" \t ", false, false),
    ] {
        for (flags, is_key, warning_count) in [
            ("--type text", is_key_on_line, usize::from(is_key_on_line)),
            ("--type text --format plain", is_key_on_line, 0),
            (TABLE, is_key_in_table, 1),
        ] {
            let said = warnings(place.write("keys", format!("a\n{blank}\nb\n{blank}")), flags);
            assert_eq!(said.matches("warning: ").count(), warning_count, "{blank:?}: {said}");
            if is_key {
                assert_eq!(place.write("queries", blank).ok("query filter queries"), "maybe\n");
            } else {
                assert_eq!(place.read("filter"), place.read("without"), "{blank:?} {flags}");
            }
        }
        let numbers = format!("1\n{blank}\n2\n");
        for flags in ["--type u64", "--type u64 --column 1 --delimiter ,"] {
            assert_eq!(answers(&place, &numbers, flags, &numbers), "maybe maybe ");
            assert_eq!(warnings(&place, flags), "");
        }
    }

    let rows: String = (0..2_000).map(|row| format!("k{row},x\n")).collect();
    for (cell, doubt) in [("", "a blank cell"), (" ", "a blank cell"), ("k ", "the spaces")] {
        let said =
            warnings(place.write("keys", format!("{rows}{cell},x\n")), "--type text --column 1");
        assert!(said.contains(&format!("line 2001: {doubt}")), "{said}");
    }
}

#[test]
fn dates_that_a_spreadsheet_saved_as_serials_get_a_warning() {
    const WARNING: &str = "may be a spreadsheet's dates";
    let place = Place::new();
    let ids: String = (40_000..80_000).step_by(10).map(|id| format!("{id}\n")).collect();
    for (keys, flags, warns) in [
        ("45371\n45372\n", "--type u64", true),
        ("day;n\n45371,5;a\n45372,25;b\n", "--type f64 --column day", true),
        ("2024-03-20\n\"45372\"\n1710892800\n", "--type i64", true),
        ("id,day\n1,45371\n2,45372\n", "--type u64 --column id,day", true),
        ("45371\n45372\n", "--type u64 --format plain", false),
        ("45371\n45372\n", "--type text", false),
        ("2024-03-20\n1710892800\n", "--type u64", false),
        (&ids, "--type u64", false),
    ] {
        let said = warnings(place.write("keys", keys), flags);
        assert_eq!(said.contains(WARNING), warns, "{keys:.40} {flags}: {said}");
    }
    for (flags, is_told) in [("--type u64", true), ("--type u64 --column 1", false)] {
        let said = warnings(place.write("keys", "45371\n"), flags);
        assert_eq!(said.contains("--format plain"), is_told, "{said}");
    }
    // Part of a file shows nothing.
    place.write("keys", "45371\nbad\n7\n");
    let output = place.command("build keys -o filter --type u64").output().unwrap();
    assert!(output.stderr.starts_with(b"error: "), "{output:?}");

    assert_eq!(answers(&place, "45371\n", "--type u64", "45371"), "maybe ");
    assert_eq!(place.warnings("query filter queries"), "");

    let days: String = (0..200).map(|day| format!("{}\n", 1_710_892_800 + day * 86_400)).collect();
    assert_eq!(answers(&place, days, "--type u64", "45371\t45400"), "no ");
    for line in ["query filter queries", "advise --keys keys --type u64 --queries queries"] {
        assert_eq!(place.warnings(line).matches(WARNING).count(), 1, "{line}");
    }
}
