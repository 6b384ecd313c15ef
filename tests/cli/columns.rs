//! Columns that are easily misread or wasted.

use crate::stored::assert_same_predictions;
use crate::support::*;

fn income(row: usize) -> usize {
    500 + (8000.0 * draw(1, row)) as usize
}

/// Incomes above 4000 say yes.
fn incomes(separator: &str, spell: impl Fn(usize) -> String) -> String {
    let header = ["income", "age", "label"].join(separator);
    table(&header, 0..300, |row| {
        [spell(income(row)), (20 + row * 7 % 50).to_string(), (income(row) > 4000).to_string()].join(separator)
    })
}

fn with_points(amount: usize) -> String {
    if amount < 1000 { amount.to_string() } else { format!("{}.{:03}", amount / 1000, amount % 1000) }
}

#[test]
fn thousands_points_are_refused_until_the_decimal_mark_is_named() {
    let scratch = Scratch::new();
    for separator in [";", ",", "\t"] {
        scratch.search(&incomes(separator, with_points), FOREST, "").exits(2).says("line 2").says("--decimal");
    }
    let late = format!("income;label\n{}5.200;true\n", "902;false\n903;true\n".repeat(800));
    scratch.search(&late, FOREST, "").exits(2).says("line 1602");

    let named = scratch.search(&incomes(";", with_points), FOREST, "--decimal comma").exits(0).json();
    let plain = scratch.search(&incomes(",", |amount| amount.to_string()), FOREST, "").exits(0).json();
    assert_eq!(named["dataset"]["digest"], plain["dataset"]["digest"]);
    scratch.predict(&incomes(";", with_points), "").exits(2).says("--decimal");
    scratch.predict("income;age\n5.200;40\n", "").exits(2).says("--decimal");
    let expected: Vec<_> = (0..300).map(|row| (income(row) > 4000).to_string()).collect();
    assert_eq!(scratch.predict(&incomes(";", with_points), "--decimal comma").predictions(), expected);
}

#[test]
fn new_rows_that_leave_the_decimal_mark_open_take_trainings() {
    let scratch = Scratch::new();
    scratch.search(&incomes(";", |amount| with_points(amount) + ",50"), FOREST, "").exits(0);
    assert_eq!(scratch.predict("income;age\n5.200;40\n", "").predictions(), ["true"]);
    scratch.predict("income,age\n5.2,40\n", "").exits(0).says("\"income\" lies far outside its training range");
}

#[test]
fn every_row_of_data_gets_a_prediction_whatever_it_holds() {
    let scratch = Scratch::new();
    let shops = table("shop,x,y,label", 0..200, |row| {
        format!("{},{:.2},{:.2},{}", ["North", "#2", "Total"][row % 3], draw(1, row), draw(2, row), draw(1, row) > 0.5)
    });
    scratch.search(&shops, FOREST, "").exits(0);
    for (text, rows) in [
        ("shop,x,y\nNorth,0.9,0.1\n,,\nNorth,0.1,0.1\n", 3),
        ("shop,x,y\n,,\nNorth,0.9,0.1\n\n\"\",\"\",\"\"\n\n", 3),
        ("shop,x,y\n#2,0.9,0.1\nTotal,0.1,0.1\n", 2),
        ("shop,x,y\n#2,unknown,-\nNorth,0.1,0.1\nNorth,0.2,0.3\n", 3),
        ("North,,\nNorth,0.9,0.1\nTotal,0.1,0.1\nNorth,0.2,0.3\n", 4),
        ("shop,x,y\n,,\n", 1),
    ] {
        assert_eq!(scratch.predict(text, "").predictions().len(), rows, "{text}");
    }
    scratch.search(&shops, FOREST, "--drop shop --drop y").exits(0);
    let predictions = scratch.predict("x\n0.9\n\n0.1\n\"\"\n\n", "").predictions();
    assert_eq!((predictions.len(), &*predictions[0], &*predictions[2]), (4, "true", "false"));
}

#[test]
fn long_codes_days_and_epoch_times_stay_apart_for_trees() {
    let scratch = Scratch::new();
    for start in [40_001_000, 20_240_101, 1_700_000_000_000, 9_000_000_000_000_000_000u64] {
        let codes = table("code,label", 0..600, |row| format!("{},{}", start + (row % 10) as u64, row % 2));
        for space in [FOREST, BOOSTING] {
            assert!(best_mean(&scratch.search(&codes, space, "").exits(0).json()) < 0.02, "{start} {space}");
        }
    }
}

#[test]
fn hundreds_of_levels_can_decide_few_classes_or_many() {
    let scratch = Scratch::new();
    for classes in [2.0, 3.0, 40.0] {
        let stores =
            table("store,label", 0..4000, |row| format!("s{},{}", row % 200, (classes * draw(1, row % 200)) as u32));
        assert!(best_mean(&scratch.search(&stores, FOREST, "--metric accuracy").exits(0).json()) >= 0.98, "{classes}");
    }
}

#[test]
fn the_hour_and_the_weekday_can_decide() {
    let scratch = Scratch::new();
    let minute = |row| (1440.0 * draw(1, row)) as u32;
    let clock = |row| format!("{:02}:{:02}", minute(row) / 60, minute(row) % 60);
    // 1 January of these years was a Monday.
    let day = |row| (28.0 * draw(2, row)) as u32;
    let date = |row: usize| format!("{}-01-{:02}", [1990, 1996, 2001, 2007, 2018, 2024][row % 6], 1 + day(row));
    let at_work = |row| (540..1020).contains(&minute(row));
    let times = table("when,label", 0..800, |row| format!("{},{}", clock(row), at_work(row)));
    let moments = table("when,label", 0..800, |row| format!("{} {},{}", date(row), clock(row), at_work(row)));
    let days = table("when,label", 0..800, |row| format!("{},{}", date(row), day(row) % 7 >= 5));
    for (text, new) in
        [(times, "10:30\n11:45 PM"), (moments, "2025-06-02 10:30\n2025-06-02 23:45"), (days, "2025-06-07\n2025-06-09")]
    {
        assert!(best_mean(&scratch.search(&text, BOOSTING, "").exits(0).json()) < 0.08, "{new}");
        assert_eq!(scratch.predict(&format!("when\n{new}\n"), "").predictions(), ["true", "false"]);
    }
}

#[test]
fn true_and_false_match_one_and_zero_and_an_emptied_column_is_named() {
    let scratch = Scratch::new();
    let members = |spelling: [&str; 2], has_income: bool| {
        table("income,member,label", 0..200, |row| {
            let income = if has_income { income(row).to_string() } else { String::new() };
            format!("{income},{},{}", spelling[row % 2], row % 2 == 0 && draw(2, row) < 0.8)
        })
    };
    for (trained, respelled) in
        [(["False", "True"], ["0", "1"]), (["0", "1"], ["FALSE", "TRUE"]), (["no", "yes"], ["0.0", "1.0"])]
    {
        scratch.search(&members(trained, true), LOGISTIC, "").exits(0);
        let [same, other] =
            [trained, respelled].map(|spelling| scratch.predict(&members(spelling, true), "--probabilities").exits(0));
        assert_eq!((same.stdout, other.stderr.as_str()), (other.stdout, ""));
        scratch.predict(&members(trained, false), "").exits(0).says("\"income\" is now empty");
    }
}

#[test]
fn zero_padded_codes_are_categories_that_match_without_their_zeros() {
    let scratch = Scratch::new();
    let zips = |width| {
        table("zip,label", 0..400, |row| format!("{:0width$},{}", 8000 + row % 20 * 397, draw(1, row % 20) < 0.5))
    };
    scratch.search(&zips(5), LOGISTIC, "").exits(0).says("categories: zip");
    let [padded, stripped] = [5, 1].map(|width| scratch.predict(&zips(width), "--probabilities").exits(0));
    assert_eq!((padded.stdout, stripped.stderr.as_str()), (stripped.stdout, ""));
    scratch.search(&zips(5), LOGISTIC, "--numeric zip").exits(0).says("numbers: zip");
}

#[test]
fn spellings_of_a_word_are_one_level_with_a_note() {
    let scratch = Scratch::new();
    let people =
        |spellings: [&str; 4]| table("sex,label", 0..100, |row| format!("{},{}", spellings[row % 4], row % 3 == 0));
    let clean = scratch.search(&people(["Male", "Female", "Male", "Male"]), LOGISTIC, "").exits(0).json();
    let mixed = scratch
        .search(&people(["Male", "Female", "MALE", "male"]), LOGISTIC, "")
        .exits(0)
        .says("one level, such as \"Male\", \"MALE\" and \"male\"");
    assert_eq!(mixed.json()["dataset"]["digest"], clean["dataset"]["digest"]);
}

#[test]
fn an_id_is_found_wherever_it_stands_and_a_time_is_none() {
    let text = table("age,badge,day,OrderNumber,label", 0..336, |row| {
        let day = 20_240_101 + row / 28 * 100 + row % 28;
        format!("{},{},{day},{},{}", 20 + row * 7 % 40, 1 + row * 3 / 2, row * row * 7919, draw(1, row) < 0.5)
    });
    Scratch::new()
        .search(&text, LOGISTIC, "")
        .exits(0)
        .says("numbers: age, day")
        .says("badge (an id), OrderNumber (an id)");
}

const RIDGE: &str = "[[arms]]\nmodel = 'ridge'\nscale = true\n";

/// The type of each column in a result, or why it was left out.
fn types(result: &serde_json::Value) -> Vec<&str> {
    let columns = result["columns"].as_array().unwrap().iter();
    columns.map(|column| column["type"].as_str().or(column["left_out"].as_str()).unwrap()).collect()
}

fn copy_fixture(scratch: &Scratch, path: &str, name: &str) {
    std::fs::copy(project_file("tests/fixtures").join(path), scratch.path(name)).unwrap();
}

#[test]
fn a_series_of_periods_alone_is_searched_and_continued() {
    const MONTHS: [&str; 12] = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
    let scratch = Scratch::new();
    let spellings: [fn(usize) -> String; 5] = [
        |step| format!("{}-{:02}", 2010 + step / 12, 1 + step % 12),
        |step| format!("{} {}", MONTHS[step % 12], 2010 + step / 12),
        |step| format!("{}Q{}", 2000 + step / 4, 1 + step % 4),
        |step| format!("{}-W{:02}", 2016 + step / 52, 1 + step % 52),
        |step| step.to_string(),
    ];
    for spell in spellings {
        let series = table("when,label", 0..80, |step| format!("{},{}.5", spell(step), 3 * step));
        scratch.search(&series, RIDGE, "--order-by when").exits(0);
        let next: f64 = scratch.predict(&format!("when\n{}\n", spell(90)), "").predictions()[0].parse().unwrap();
        assert!((next - 270.5).abs() < 15.0, "{next} for {}", spell(90));
    }
}

#[test]
fn periods_durations_and_old_time_stamps_in_parquet_are_read_as_their_text_is() {
    let (scratch, files) = (Scratch::new(), ["times.csv", "times.parquet", "times-int96.parquet"]);
    scratch.write("space.toml", LOGISTIC);
    let results = files.map(|file| {
        copy_fixture(&scratch, &format!("tables/{file}"), file);
        scratch.json(&format!("{file} --space space.toml --limit pulls=2 --out {file}.run"))
    });
    assert_eq!(types(&results[0]), [&["number"][..], &["date"; 8], &["number", "date"]].concat());
    for (file, result) in files.iter().zip(&results) {
        assert_eq!(result["dataset"]["digest"], results[0]["dataset"]["digest"], "{file}");
    }
    let predictions = files.map(|file| scratch.tune(&format!("predict times.parquet.run {file} --probabilities")));
    let [text, typed, old] = predictions.map(Ran::predictions);
    assert_eq!([&typed, &old], [&text; 2]);
}

#[test]
fn a_model_of_version_0_2_reads_typed_times_as_it_did() {
    let scratch = Scratch::new();
    copy_fixture(&scratch, "model-format-2/times.tune", "model.tune");
    copy_fixture(&scratch, "model-format-2/times.csv", "then.csv");
    copy_fixture(&scratch, "tables/times-int96.parquet", "new.parquet");
    assert_same_predictions(&scratch.read("then.csv"), &scratch.tune("predict . new.parquet").exits(0).stdout);
}

#[test]
fn times_that_lose_or_gain_a_zone_get_a_warning_that_names_it() {
    let scratch = Scratch::new();
    let hours = |zone: &str| {
        table("at,label", 0..96, |row| {
            format!("2024-03-{:02} {:02}:00{zone},{}", 1 + row / 24, row % 24, row % 24 > 11)
        })
    };
    let is_quiet = |ran: Ran| !ran.exits(0).stderr.contains("zone");
    scratch.search(&hours("-07:00"), LOGISTIC, "").exits(0);
    scratch.predict(&hours(""), "").exits(0).says("had the time zone -07:00 in training");
    scratch.predict(&(hours("-07:00") + "2024-03-02 05:00,true\n"), "").exits(0).says("line 98");
    assert!(is_quiet(scratch.predict(&hours("+01:00"), "")));
    scratch.search(&hours(""), LOGISTIC, "").exits(0);
    scratch.predict(&hours("+05:30"), "").exits(0).says("has the time zone +05:30 here");
    assert!(is_quiet(scratch.predict(&hours("Z"), "")));

    copy_fixture(&scratch, "tables/polars.parquet", "zoned.parquet");
    copy_fixture(&scratch, "tables/table.csv", "zoned.csv");
    scratch.tune("zoned.parquet --space space.toml --limit pulls=2 --out zoned").exits(0);
    scratch.write("local.csv", &scratch.read("zoned.csv").replace("+05:30", ""));
    scratch.tune("predict zoned local.csv").exits(0).says("had the time zone Asia/Kolkata");
}

#[test]
fn text_is_learned_from_without_spaces_as_tags_and_among_stock_phrases() {
    let scratch = Scratch::new();
    let review = |row: usize, [good, bad]: [&str; 2], filler: &[&str], mark: &str| {
        let mut words = Vec::from_iter((0..5).map(|slot| filler[(draw(slot, row) * filler.len() as f64) as usize]));
        words.insert(row % 5, if row.is_multiple_of(2) { good } else { bad });
        words.join(mark)
    };
    let english =
        |row, mark| review(row, ["great", "awful"], &["red", "box", "came", "today", "for", "my", "son"], mark);
    let forms: [&dyn Fn(usize) -> String; 4] = [
        &|row| review(row, ["很好", "太差"], &["今天", "盒子", "红色", "收到", "儿子", "这个", "东西"], ""),
        &|row| review(row, ["ดีมาก", "แย่จัง"], &["วันนี้", "กล่อง", "สีแดง", "ได้รับ", "ลูกชาย", "สินค้า"], ""),
        &|row| english(row, "|"),
        &|row| if row < 300 && row % 3 > 0 { "No comment".into() } else { english(row, " ") },
    ];
    for form in forms {
        let reviews = |rows| table("review,label", rows, |row| format!("{},{}", form(row), row % 2));
        assert_eq!(types(&scratch.search(&reviews(0..300), LOGISTIC, "").exits(0).json()), ["text"]);
        assert_eq!(scratch.predict(&reviews(300..310), "").predictions(), ["0", "1"].repeat(5), "{}", form(300));
    }
}

#[test]
fn the_text_flag_has_a_category_taken_word_by_word() {
    let scratch = Scratch::new();
    let notes =
        table("note,label", 0..80, |row| ["very good,1", "very bad,0", "good one,1", "bad one,0"][row % 4].into());
    assert_eq!(types(&scratch.search(&notes, LOGISTIC, "").exits(0).json()), ["category"]);
    let result = scratch.search(&notes, LOGISTIC, "--text note").exits(0).json();
    assert_eq!((types(&result), &result["options"]["text"][0]), (vec!["text"], &"note".into()));
    assert_eq!(scratch.predict("note\nso good\nso bad\n", "").predictions(), ["1", "0"]);
    scratch.search(&notes, LOGISTIC, "--text note --categorical note").exits(2).says("keep one");
}

#[test]
fn numbers_with_one_unit_are_the_numbers_without_it() {
    let scratch = Scratch::new();
    let digest =
        |table: &str, flags| scratch.search(table, LOGISTIC, flags).exits(0).json()["dataset"]["digest"].clone();
    let plain = digest(&incomes(",", |amount| format!("{amount}.5")), "");
    assert_eq!(digest(&incomes(";", |amount| with_points(amount) + ",5 kWh"), ""), plain);
    assert_eq!(scratch.predict("income;age\n5.200 kWh;40\n", "").predictions(), ["true"]);
    assert_eq!(digest(&incomes(",", |amount| format!("USD {amount}.5")), ""), plain);
    assert_eq!(digest(&incomes(",", |amount| format!("{amount}.5km")), "--numeric income"), plain);

    let new = "income,age\n7000 KM,40\n600,40\n7000km,40\n";
    assert_eq!(scratch.predict(new, "").predictions(), ["true", "false", "true"]);
    scratch.predict(&format!("{new}9 mi,40\n"), "").exits(0).says("line 5").says("not a number in \"km\"");
    scratch.predict("income,age\n7000 mi,40\n", "").exits(2).says("not a number in \"km\"");
}

#[test]
fn mixed_units_and_unclear_points_get_a_warning() {
    let scratch = Scratch::new();
    let mixed =
        |every: usize| incomes(",", |amount| format!("{amount}{}", if amount % every == 0 { "lb" } else { "kg" }));
    let is_number = |table: &str, flags, warning| {
        types(&scratch.search(table, LOGISTIC, flags).exits(0).says(warning).json())[0] == "number"
    };
    assert!(is_number(&mixed(30), "", "mixes the units"));
    assert!(!is_number(&mixed(3), "", "mixes the units"));
    assert!(is_number(&mixed(3).replace("lb", ""), "", "a multiplier or a sign"));
    assert!(is_number(&mixed(3), "--numeric income", "the others are missing"));
    assert!(!is_number(&incomes(",", |amount| with_points(amount) + " km"), "", "--decimal comma"));
}

fn cabins(rows: std::ops::Range<usize>) -> String {
    table("cabin,noise,label", rows, |row| {
        let (deck, number) = ((6.0 * draw(1, row)) as usize, (100.0 * draw(2, row)) as usize);
        let (letter, side) = (&"ABCDEF"[deck..=deck], if draw(3, row) < 0.5 { 'P' } else { 'S' });
        format!("{letter}/{number}/{side},{:.2},{}", draw(4, row), deck < 2 || number > 70)
    })
}

#[test]
fn the_parts_of_a_code_are_learned_from_and_found_in_codes_that_training_never_saw() {
    let scratch = Scratch::new();
    let result = scratch.search(&cabins(0..300), FOREST, "").exits(0).says("cabin (part 3)").json();
    assert_eq!(types(&result), ["code", "number"]);
    let new = "cabin,noise\nA/3/P,0.5\nE/4/S,0.5\nE/104/S,0.5\n";
    assert_eq!(scratch.predict(new, "").predictions(), ["true", "false", "true"]);
    scratch.predict("cabin,noise\nZ,0.5\n", "").exits(0).says("\"cabin (part 1)\" has values that training never saw");
}

#[test]
fn a_part_that_names_a_person_gets_the_warning_about_groups_and_can_be_grouped_by() {
    let scratch = Scratch::new();
    let recordings = table("name,pitch,label", 0..240, |row| {
        let person = row / 6;
        let pitch = draw(1, person) + draw(2, row) / 1000.0;
        format!("voice_R01_S{person:02}_{},{pitch:.5},{}", row % 6, draw(3, person) < 0.5)
    });
    let flag = "--group-by \"name (part 3)\"";
    let at_random = scratch.search(&recordings, FOREST, "").exits(0).json();
    let warnings = at_random["warnings"].as_array().unwrap();
    assert!(warnings.iter().any(|warning| warning.as_str().unwrap().ends_with(flag)), "{warnings:?}");
    for flag in [flag, "--group-by 'name (parts 1-3)'"] {
        let by_person = best_mean(&scratch.search(&recordings, FOREST, flag).exits(0).json());
        assert!(by_person > best_mean(&at_random) + 0.2, "{by_person} against {}", best_mean(&at_random));
    }
    scratch.search(&recordings, FOREST, "--drop name").exits(0).says("looks like a repeated entity");
    scratch.search(&recordings, FOREST, "--group-by 'name (part 5)'").exits(2).says("parts 1 to 4");
}

#[test]
fn the_parts_of_a_row_id_do_not_leak_the_order_of_a_sorted_file() {
    let scratch = Scratch::new();
    let sorted = table("ref,noise,label", 0..300, |row| {
        format!("INV-{:02}-{:02},{:.2},{}", row / 50, row % 50, draw(1, row), row < 150)
    });
    assert_eq!(types(&scratch.search(&sorted, LOGISTIC, "").exits(0).json()), ["an id", "number"]);
}

#[test]
fn a_stored_model_with_a_zone_a_unit_ngrams_and_a_code_predicts_as_it_did() {
    let scratch = Scratch::new();
    for file in ["model.tune", "new.csv", "predictions.csv"] {
        copy_fixture(&scratch, &format!("model-of-rich-columns/{file}"), file);
    }
    let ran = scratch.tune("predict . new.csv").exits(0).says("had the time zone +09:00");
    assert_same_predictions(&scratch.read("predictions.csv"), &ran.stdout);
}
