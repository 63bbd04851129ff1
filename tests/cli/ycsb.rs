//! `ycsb`, at small sizes.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::Place;

fn results(place: &Place, flags: &str) -> Vec<Value> {
    let report: Value =
        serde_json::from_str(&place.ok(&format!("ycsb --json --dir . --files 5 {flags}"))).unwrap();
    report["results"].as_array().unwrap().clone()
}

fn figure(results: &[Value], filter: &str, name: &str) -> f64 {
    results.iter().find(|row| row["filter"] == filter).unwrap()[name].as_f64().unwrap()
}

#[test]
fn the_default_comparison_gives_every_filter_the_same_budget() {
    let place = Place::new();
    let results = results(&place, "--records 50k --value-size 16 --operations 2000 --widths 1e10");
    assert_eq!(
        results.iter().map(|row| row["filter"].as_str().unwrap()).collect::<Vec<_>>(),
        ["none", "bloom", "ribbon", "prefix-bloom", "bloomrf"]
    );
    for filter in ["bloom", "ribbon", "prefix-bloom", "bloomrf"] {
        assert!((figure(&results, filter, "bits_per_key") - 22.0).abs() < 1.5, "{results:?}");
    }
    assert!(
        figure(&results, "bloom", "blocks_per_operation") > 4.9
            && figure(&results, "bloom", "false_positive_rate") == 1.0
    );
    for filter in ["prefix-bloom", "bloomrf"] {
        assert!(
            figure(&results, filter, "blocks_per_operation") < 0.05
                && figure(&results, filter, "false_positive_rate") < 0.01,
            "{results:?}"
        );
    }
    assert_eq!(std::fs::read_dir(&place.0).unwrap().count(), 0);
}

#[test]
fn every_kind_of_workload_runs_and_matches() {
    let place = Place::new();
    let lines = |format: fn(u64) -> String| {
        (0..3000u64).map(|index| format(index * index * 7919 % 1_000_003)).collect::<String>()
    };
    place
        .write("text", lines(|key| format!("w{key}\n")))
        .write("hex", lines(|key| format!("ff{key:016x}\n")));
    place.write(
        "raw",
        (0..3000u64).flat_map(|index| (u64::MAX - index * index).to_le_bytes()).collect::<Vec<_>>(),
    );
    for flags in [
        "--records 5000 --queries near --threads 3 --batch 16 --interleave --warm",
        "--records 5000 --key-distribution normal --query-distribution zipfian --shape leveled",
        "--records 5000 --key-distribution zipfian --query-distribution normal --shape compacted --cache-size 0",
        "--records 5000 --key-layout tenant-time --tenants 7",
        "--records 5000 --key-layout user-time --tenants 70 --compression zstd",
        "--keys text --type text",
        "--keys text --type text --queries near",
        "--keys hex --type hex --queries held-out",
        "--keys raw --type u64le",
    ] {
        let results = results(
            &place,
            &format!(
                "{flags} --filters prefix-bloom,bloomrf --operations 500 --empty 0.5 --widths 1,300 --value-size 40"
            ),
        );
        assert!(
            results.len() == 4 && results.iter().all(|row| row["operations"] == 500),
            "{flags}"
        );
    }
}

#[test]
fn a_property_file_runs_stock_ycsb() {
    let place = Place::new();
    place.write("e", "\u{feff}# Short ranges\r\nrecordcount=2000\r\noperationcount = 9\r\nreadproportion=0\r\nupdateproportion: 0\r\nscanproportion=0.9\r\ninsertproportion=\\\r\n  0.1\r\nrequestdistribution=zipfian\r\n");
    let report = place.ok("ycsb --dir . -P e -p operationcount=3000 -p maxscanlength=50 -p threadcount=3 --filters bloomrf");
    let count = |kind: &str| {
        report
            .lines()
            .find_map(|line| {
                line.strip_prefix(&format!("[{kind}], Operations, "))?.parse::<u64>().ok()
            })
            .unwrap()
    };
    assert!(
        count("SCAN") + count("INSERT") == 3000
            && count("INSERT").abs_diff(300) < 60
            && report.contains("[SCAN], AverageLatency(us), "),
        "{report}"
    );

    let mixed = "--interleave --warm -p recordcount=500 -p operationcount=900 -p readproportion=1 -p readmodifywriteproportion=1 -p updateproportion=1 -p scanproportion=1 -p insertproportion=1 -p requestdistribution=latest";
    assert_eq!(results(&place, mixed)[0]["latencies"].as_array().unwrap().len(), 5);
}

#[test]
fn warming_reads_every_row_into_the_cache() {
    let is_filled = |flags: &str| {
        let common = "--records 5000 --value-size 512 --operations 10 --rows 1 --filters bloomrf";
        let place = Place::new();
        let output = place.command(&format!("ycsb --dir . {common} {flags}")).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stderr).unwrap().contains("--warm filled the block cache")
    };
    assert!(is_filled("--warm --cache-size 2MiB"));
    assert!(!is_filled("--warm --cache-size 8MiB"));
}

#[test]
fn a_mistake_is_named() {
    let place = Place::new();
    place.write("e", "recordcount=10\nscanproportion=lots\n").fails(
        "ycsb -P e",
        1,
        "e, line 2: property \"scanproportion\"",
    );
    for (flags, code, cause) in [
        ("-p recordcnt=5", 2, "recordcnt"),
        ("-p recordcount", 2, "NAME=VALUE"),
        ("-p recordcount=5 --widths 3", 2, "--widths"),
        ("--widths 0", 2, "--widths"),
        ("--empty 2", 2, "--empty"),
        ("--filters cuckoo", 2, "--filters"),
        ("--layout best", 2, "--layout"),
        ("--ask never", 2, "--ask"),
        ("--compression rar", 2, "--compression"),
        ("--keys e", 2, "--type"),
        ("--dir missing", 1, "--dir"),
        ("--records 500M --value-size 1MiB", 1, "of disk"),
        ("--records 10k --widths 2^60", 1, "are empty"),
    ] {
        place.fails(&format!("ycsb {flags}"), code, cause);
    }
}

#[test]
fn an_interrupt_removes_only_what_the_run_made() {
    let place = Place::new();
    let mut command = place
        .write("mine", "")
        .command("ycsb --dir . --records 200k --value-size 64 --operations 200k --widths 16");
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().contains("loading")));
    assert_eq!(std::fs::read_dir(&place.0).unwrap().count(), 2);
    assert!(
        Command::new("sh")
            .args(["-c", "kill -INT $0", &child.id().to_string()])
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(
        std::fs::read_dir(&place.0)
            .unwrap()
            .map(|entry| entry.unwrap().file_name())
            .collect::<Vec<_>>(),
        ["mine"]
    );
}

#[test]
fn seeks_with_no_bound_read_about_their_floor() {
    for flags in [
        "--rows 1,5 --directions forward,reverse",
        "--key-layout account-time --tenants 50 --rows 1 --directions reverse",
        "--key-layout account-time --tenants 10k --queries held-out --while-prefix 16",
    ] {
        let flags = format!(
            "--records 20k --value-size 16 --operations 500 --filters bloom,bloomrf --baseline-bits-per-key 10 {flags}"
        );
        for pair in results(&Place::new(), &flags).chunks(2) {
            let (floor, blocks) = (figure(pair, "bloomrf", "floor"), |filter| {
                figure(pair, filter, "blocks_per_operation")
            });
            assert!(
                blocks("bloom") > 4.9 && (floor..floor + 0.9).contains(&blocks("bloomrf")),
                "{pair:?}"
            );
            assert!(figure(pair, "bloom", "bits_per_key") < 11.0);
        }
    }
}

#[test]
fn the_compacted_row_reads_one_block_and_compression_shrinks_the_files() {
    let flags = "--records 20k --value-size 100 --operations 500 --key-layout user-time --rows 1 \
                 --filters bloom,bloomrf,compacted";
    let [plain, packed] = ["none", "lz4"]
        .map(|compression| results(&Place::new(), &format!("{flags} --compression {compression}")));
    let blocks = |filter| figure(&packed, filter, "blocks_per_operation");
    assert!(blocks("bloom") > 4.9 && blocks("bloomrf") < 1.5 && blocks("compacted") < 1.1);
    assert!(figure(&packed, "bloom", "file_bytes") < 0.9 * figure(&plain, "bloom", "file_bytes"));
}

#[test]
fn default_widths_that_cannot_be_empty_are_left_out() {
    let place = Place::new();
    for (step, kinds) in [(5, 1), (100, 2), (1, 1)] {
        place.write("ids", (0..2_000).map(|id| format!("{}\n", id * step)).collect::<String>());
        assert_eq!(
            results(&place, "--keys ids --type u64 --operations 100 --filters bloomrf").len(),
            kinds
        );
    }
}

#[test]
fn stock_properties_mean_what_they_do_in_ycsb() {
    let (place, small) = (Place::new(), "--filters bloomrf -p recordcount=2000 -p fieldlength=1");
    let reads = results(&place, &format!("{small} -p operationcount=500 -p readproportion=1"));
    assert_eq!(reads[0]["latencies"].as_array().unwrap().len(), 1);
    place.write(
        "template",
        "insertstart=100\ninsertcount=700\nreadallfields=TRUE\nrequestdistribution=hotspot\nhotspotdatafraction=0.2\n\
         hotspotopnfraction=0.8\nhistogram.buckets=1000\ntimeseries.granularity=1000\nmaxexecutiontime=1\noperationcount=5M\n\
         maxscanrate=0\nrocksdb.dir=not/made/yet\n",
    );
    let report: Value =
        serde_json::from_str(&place.ok(&format!("ycsb --json -P template {small}"))).unwrap();
    assert!(
        report["records"] == 700 && report["results"][0]["operations"].as_u64() < Some(5_000_000)
    );
}

#[test]
fn properties_are_read_in_utf_8_or_latin_1() {
    for text in [&b"insertorder=m\xc3\xaal\xc3\xa9\n"[..], b"insertorder=m\xeal\xe9\n"] {
        Place::new().write("workload", text).fails("ycsb -P workload", 1, "\"mêlé\"");
    }
}
