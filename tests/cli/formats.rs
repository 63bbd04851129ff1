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
