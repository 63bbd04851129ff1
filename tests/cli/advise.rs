//! `advise`.

use crate::Place;

/// The cells of the table row that starts with `first`.
fn row<'a>(report: &'a str, first: &str) -> Vec<&'a str> {
    report
        .lines()
        .map(|line| line.split('|').skip(1).map(str::trim).collect::<Vec<_>>())
        .find(|cells| cells.first() == Some(&first))
        .unwrap()
}

fn rate(cell: &str) -> f64 {
    cell.trim_end_matches('%').parse().unwrap()
}

#[test]
fn a_count_gets_predictions_beside_the_bounds() {
    let report =
        Place::new().ok("advise --keys 50M --bits-per-key 17 --layout basic --max-range 2^14");
    assert!((rate(row(&report, "2^14")[2]) - 1.55).abs() < 0.1);
    assert!(rate(row(&report, "1")[1]) > rate(row(&report, "1")[3]));
    Place::new().fails("advise --keys ids.txt", 2, "--type");
    Place::new().fails("advise --keys 2e9 --bits-per-key 128", 1, "2 GiB");
}

#[test]
fn a_key_file_gets_measurements_by_budget() {
    let keys: String = (1..20_000u64)
        .map(|index| format!("{}\n", xxhash_rust::xxh3::xxh3_64(&index.to_le_bytes())))
        .collect();
    let place = Place::new();
    for key_type in ["u64", "text"] {
        let report =
            place.write("keys", &keys).ok(&format!("advise --keys keys --type {key_type}"));
        assert!(rate(row(&report, "10")[3]) > 5.0 * rate(row(&report, "22")[3]), "{report}");
    }
    place.write("keys", "1\n2\n").fails("advise --keys keys --type u64", 1, "too few");
}

#[test]
fn the_worst_kind_of_scan_is_named() {
    let keys: String = (0..20_000u64)
        .map(|row| format!("user:{}:{}\n", row / 10 * 2, 1_700_000_000_000 + row * 7_919))
        .collect();
    let place = Place::new();
    let report = |flags: &str| {
        place.write("keys", &keys).ok(&format!("advise --keys keys --type text {flags}"))
    };
    let [usual, starved] = ["", "--bits-per-key 1"].map(report);
    let absent_users = |report: &str| rate(row(report, "the first 2 fields: one byte changed")[2]);
    assert!(absent_users(&usual) < 3.0 && absent_users(&starved) > 3.0, "{usual}{starved}");
    assert!(starved.contains("\nworst  a window"), "{starved}");
}

#[test]
fn windows_are_tried_where_each_user_has_one_row() {
    let time = |user: u64| {
        1_700_000_000_000 + xxhash_rust::xxh3::xxh3_64(&user.to_le_bytes()) % 2_600_000_000
    };
    let keys: String =
        (0..3_000).map(|user| format!("user:{}:{}\n", 7 * user, time(user))).collect();
    let place = Place::new();
    let window = |flags: &str| {
        let report =
            place.write("keys", &keys).ok(&format!("advise --keys keys --type text {flags}"));
        rate(row(&report, "the first 2 fields: a window of a stored group")[2])
    };
    // The paper's layout sees only the first bytes of a key.
    assert!(window("") < 8.0 && window("--layout basic") > 25.0);
}
