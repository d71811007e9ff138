use super::*;
use crate::source::Notice;

const SENT: u64 = 640;

/// A file with records, of which nothing else is known.
fn file(name: &str) -> FileFacts {
    FileFacts {
        name: name.into(),
        role: match name {
            "pacct" => Role::Live,
            "pacct.bak" => Role::Other,
            _ => Role::Rotated,
        },
        counter: name.strip_prefix("pacct.").and_then(|number| number.parse().ok()),
        has_records: true,
        ..FileFacts::default()
    }
}

/// A file of which nothing has been sent.
fn new(name: &str) -> FileFacts {
    FileFacts { unsent: Some(Unsent::default()), ..file(name) }
}

/// The current log, which has nothing new.
fn sent(name: &str) -> FileFacts {
    FileFacts { overlap: Some(Overlap::Whole), ends_at_position: true, ..file(name) }
}

fn open_and_sent(name: &str) -> FileFacts {
    FileFacts { is_open: true, ..sent(name) }
}

/// The current log, with more after what has been sent.
fn grown(name: &str) -> FileFacts {
    let rest = Unsent { from: SENT, continues: true, ..Unsent::default() };
    FileFacts { overlap: Some(Overlap::Whole), unsent: Some(rest), ..file(name) }
}

fn open(is_newly_deleted: bool) -> CurrentFile {
    CurrentFile::Open { name: "pacct".into(), is_compressed: false, is_newly_deleted }
}

/// The plan in words.
fn planned<const N: usize>(current_file: CurrentFile, files: [FileFacts; N]) -> String {
    let now = Situation {
        current_file,
        sent: SENT,
        is_following: true,
        files: files.into(),
        ..Situation::default()
    };
    let plan = plan(&now);
    let causes = ["deleted", "the copy", "power cut", "truncated", "number 1", "number 2", "gone"];
    let steps = plan.steps.iter().filter(|step| !matches!(step, Step::Give(Event::Closed)));
    let steps = steps.map(|step| match step {
        Step::Give(Event::Tell(Notice::Gap(text))) => {
            format!("gap ({})", causes.iter().find(|cause| text.contains(**cause)).unwrap())
        }
        Step::Give(_) => "warn".into(),
        Step::Leave => "leave".into(),
        Step::Retire { .. } => "retire".into(),
        Step::Open(index, unsent) => format!("{} from {}", now.files[*index].name, unsent.from),
    });
    let later = plan.later.iter().map(|&index| now.files[index].name.clone());
    let again = plan.should_look_again.then(|| "look again".into());
    steps.chain(later).chain(again).collect::<Vec<_>>().join(", ")
}

fn at_start<const N: usize>(files: [FileFacts; N]) -> String {
    planned(CurrentFile::Nothing, files)
}

#[test]
fn a_new_run_goes_on_in_whichever_file_holds_the_log() {
    assert_eq!(at_start([grown("pacct")]), "pacct from 640");
    assert_eq!(at_start([sent("pacct.1"), new("pacct")]), "pacct.1 from 640");
    assert_eq!(
        at_start([new("pacct.1"), grown("pacct.3"), new("pacct.2"), new("pacct")]),
        "pacct.3 from 640, pacct.2, pacct.1"
    );
    let written_at = |name, time| FileFacts { times: Some((time, time)), ..new(name) };
    assert_eq!(
        at_start([written_at("pacct-b", 9), written_at("pacct-c", 8), grown("pacct-a")]),
        "pacct-a from 640, pacct-c, pacct-b"
    );
    let finished = FileFacts { is_fully_sent: true, ..file("pacct.1") };
    assert_eq!(
        at_start([finished, grown("pacct.2"), new("pacct.4"), new("pacct.3")]),
        "pacct.2 from 640, pacct.3, pacct.4"
    );
    let misnamed = FileFacts { is_misnamed: true, ..file("pacct.bak") };
    assert_eq!(at_start([misnamed, grown("pacct")]), "warn, pacct from 640");
}

#[test]
fn what_may_be_missing_is_a_gap() {
    assert_eq!(at_start([]), "gap (gone), retire");
    assert_eq!(at_start([new("pacct")]), "gap (gone), retire, pacct from 0");
    let cut = FileFacts {
        overlap: Some(Overlap::Until(320)),
        unsent: Some(Unsent { from: 320, ..Unsent::default() }),
        ..file("pacct")
    };
    assert_eq!(at_start([cut]), "gap (power cut), retire, pacct from 320");
    assert_eq!(at_start([grown("pacct.bak"), new("pacct")]), "gap (the copy), pacct.bak from 640");
    assert_eq!(
        planned(CurrentFile::Truncated, [new("pacct")]),
        "gap (truncated), retire, pacct from 0"
    );
    assert_eq!(planned(open(true), []), "gap (deleted), look again");
    assert_eq!(
        planned(open(false), [open_and_sent("pacct.3"), new("pacct.1")]),
        "gap (number 2), retire, pacct.1 from 0, look again"
    );
    assert_eq!(
        planned(open(false), [open_and_sent("pacct.2"), new("pacct")]),
        "gap (number 1), retire, pacct from 0, look again"
    );
}

#[test]
fn an_ordinary_rotation_is_no_gap() {
    assert_eq!(planned(open(false), [open_and_sent("pacct")]), "");
    assert_eq!(planned(open(false), [open_and_sent("pacct.1")]), "");
    assert_eq!(
        planned(open(false), [open_and_sent("pacct.1"), new("pacct")]),
        "retire, pacct from 0"
    );
    let fresh = FileFacts { is_fresh: true, ..new("pacct") };
    assert_eq!(
        planned(open(false), [open_and_sent("pacct.1"), fresh]),
        "retire, pacct from 0, look again"
    );
    assert_eq!(planned(open(true), [grown("pacct.1"), new("pacct")]), "pacct.1 from 640");
    assert_eq!(
        planned(CurrentFile::Truncated, [grown("pacct.1"), new("pacct")]),
        "pacct.1 from 640"
    );
}

#[test]
fn a_hole_or_a_shared_start_needs_another_survey() {
    assert_eq!(
        at_start([grown("pacct.4"), new("pacct.3"), new("pacct.1")]),
        "pacct.4 from 640, pacct.3"
    );
    let twin = |name| FileFacts { shares_its_start: true, ..new(name) };
    assert_eq!(
        at_start([grown("pacct.4"), new("pacct.3"), twin("pacct.2"), twin("pacct.1")]),
        "pacct.4 from 640, pacct.3"
    );
}
