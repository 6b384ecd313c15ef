use proptest::prelude::*;
use serde_json::{Value, json};

use super::*;
use crate::arms::pull::{Pulled, Score};
use crate::space::ArmId;
use crate::support::testing::Disk;

fn pull(at: f64, arm: usize, split: u64, pulled: Pulled) -> Event {
    Event::Pull { at, arm: ArmId(arm), split, pulled }
}

fn events() -> Vec<Event> {
    let scored = Pulled::new(Score::Value(1.0 / 3.0), 1e-7, 0.0);
    let failed = Pulled { reported: [("usd".into(), 0.02)].into(), ..Pulled::failed("é\nbroke\0", 2.0) };
    vec![Event::Arm { arm: ArmId(0), of: ArmId(3), params: None }, pull(0.3, 0, 7, scored), pull(0.4, 1, 7, failed)]
}

fn written(room: usize) -> (Vec<u8>, Journal) {
    let disk = Disk::with_room(room);
    let mut journal = Journal::new(disk.clone());
    journal.begin(&json!({"format": 1}));
    events().iter().for_each(|event| journal.append(event));
    (disk.bytes(), journal)
}

#[test]
fn a_journal_cut_at_any_byte_keeps_its_whole_lines() {
    let (bytes, _) = written(usize::MAX);
    for cut in 0..=bytes.len() {
        let lines = bytes[..cut].iter().filter(|&&byte| byte == b'\n').count();
        let contents = read::<Value>(&bytes[..cut]).unwrap();
        assert_eq!(
            contents.as_ref().map(|contents| &contents.events[..]),
            lines.checked_sub(1).map(|n| events()[..n].to_vec()).as_deref()
        );
        assert!(contents.is_none_or(|contents| bytes[contents.whole_bytes as usize - 1] == b'\n'));
    }
}

#[test]
fn a_full_disk_is_remembered_and_leaves_a_readable_journal() {
    let (bytes, journal) = written(25);
    assert_eq!(journal.failure().unwrap().kind(), std::io::ErrorKind::StorageFull);
    assert_eq!(read::<Value>(&bytes[..]).unwrap().unwrap().events, events()[..1]);
}

#[test]
fn zeros_left_by_a_power_cut_end_the_journal() {
    let (mut bytes, _) = written(usize::MAX);
    bytes[20..35].fill(0);
    assert_eq!(read::<Value>(&bytes[..]).unwrap().unwrap().events, events()[..1]);
}

#[test]
fn damage_before_the_last_line_is_named() {
    let (mut bytes, _) = written(usize::MAX);
    bytes[14] = b'?';
    assert!(read::<Value>(&bytes[..]).unwrap_err().to_string().starts_with("line 2 is damaged"));
}

#[test]
fn blank_lines_are_passed_over() {
    let text = String::from_utf8(written(usize::MAX).0).unwrap().replace('\n', "\n\n");
    assert_eq!(read::<Value>(text.as_bytes()).unwrap().unwrap().events, events());
}

#[test]
fn a_newer_format_is_refused() {
    assert!(matches!(read::<Value>(&b"{\"format\": 4}\n"[..]), Err(JournalError::Newer(_))));
}

proptest! {
    #![proptest_config(crate::support::testing::seeded(256))]

    #[test]
    fn cheap_pulls_take_under_forty_bytes_and_come_back_exactly(score: f64, micros in 0..2000u32, arm in 0..100usize, split in 0..2_000_000u64) {
        let disk = Disk::with_room(usize::MAX);
        let mut journal = Journal::new(disk.clone());
        journal.begin(&json!({}));
        let (header_bytes, seconds) = (disk.bytes().len(), f64::from(micros) / 1e6);
        let events = [pull(seconds, arm, split, Pulled::new(Score::Value(score), seconds, seconds))];
        journal.append(&events[0]);
        prop_assert!(disk.bytes().len() - header_bytes < 40);
        prop_assert_eq!(read::<Value>(&disk.bytes()[..]).unwrap().unwrap().events, events);
    }

    #[test]
    fn a_changed_byte_never_yields_more_than_was_written(at in 0..280usize, byte: u8) {
        let (mut bytes, _) = written(usize::MAX);
        let at = at % bytes.len();
        bytes[at] = byte;
        if let Ok(Some(contents)) = read::<Value>(&bytes[..]) {
            prop_assert!(contents.events.len() <= 3 && contents.whole_bytes <= bytes.len() as u64);
        }
    }
}
