//! Every way of reading must agree with a plain map, through any run of writes and nested transactions.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::index::Definition;
use super::locks::{Mode, Wait};
use super::*;
use crate::value::{VM, dynamic};

type Model = BTreeMap<Vec<u8>, Vec<u8>>;

#[derive(Debug, Clone)]
enum Step {
    Update(u8, Option<Vec<i8>>),
    Begin,
    Commit,
    RollBack,
}

fn step() -> impl Strategy<Value = Step> {
    let update = (b'a'..b'k', prop::option::weighted(0.7, prop::collection::vec(-3_i8..12, 1..4)));
    let update = update.prop_map(|(id, keys)| Step::Update(id, keys));
    prop_oneof![6 => update, 2 => Just(Step::Begin), 1 => Just(Step::Commit), 1 => Just(Step::RollBack)]
}

fn account() -> (tempfile::TempDir, Store) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("uvsh.toml"), "").unwrap();
    let store = Store::new(folder.path());
    (folder, store)
}

fn key_index() -> Definition {
    Definition {
        name: b"KEY".into(),
        item: vec![],
        dictionary: "D_F".into(),
        field: Some(1),
        multivalued: true,
        right_justified: true,
        no_nulls: false,
        rules: 0,
    }
}

fn check_records(file: &File, model: &Model) {
    let mut scanned = Vec::new();
    file.try_scan(|id, record| {
        scanned.push((id.to_vec(), record.to_vec()));
        StoreResult::Ok(())
    })
    .unwrap();
    if file.file_type() != FileType::B_TREE {
        scanned.sort();
    }
    assert_eq!(scanned, Vec::from_iter(model.clone()));
    assert_eq!(file.count().unwrap(), model.len());
    assert_eq!(file.read(b"c").unwrap().as_ref(), model.get(&b"c"[..]));
    let after: Vec<_> = model.keys().filter(|id| id[0] > b'c').take(2).cloned().collect();
    assert_eq!(file.page(Bound::Excluded(b"c"), Order::Ascending, 2).unwrap(), after);
    let last: Vec<_> = model.keys().rev().take(3).cloned().collect();
    assert_eq!(file.page(Bound::Unbounded, Order::Descending, 3).unwrap(), last);
}

fn check_index(file: &File, model: &Model) {
    let Some(index) = file.index(b"KEY").unwrap() else { return };
    let number = |key: &[u8]| String::from_utf8_lossy(key).parse::<i8>().unwrap();
    let entries: BTreeSet<(i8, Vec<u8>)> = model
        .iter()
        .flat_map(|(id, record)| dynamic::parts(record, VM).map(move |key| (number(key), id.clone())))
        .collect();
    let mut cursor = file.cursor(&index);
    let walked =
        std::iter::from_fn(|| cursor.step(Order::Ascending).unwrap()).map(|entry| (number(entry.key()), entry.id));
    assert!(walked.eq(entries.iter().cloned()));
    let keys: BTreeSet<i8> = entries.iter().map(|entry| entry.0).collect();
    cursor.seek(b"9", Order::Descending);
    let walked = std::iter::from_fn(|| cursor.step_key(Order::Descending).unwrap()).map(|key| number(&key));
    assert!(walked.eq(keys.range(..=9).rev().copied()));
    let mut between = 0;
    let mut count = |_: &index::Entry| {
        between += 1;
        true
    };
    file.scan_index(&index, Bound::Excluded(b"-1"), Bound::Included(b"10"), &mut count).unwrap();
    assert_eq!(between, entries.iter().filter(|entry| (0..=10).contains(&entry.0)).count());
}

proptest! {
    #![proptest_config(Config {
        cases: 24, rng_seed: RngSeed::Fixed(1967), failure_persistence: None, ..Config::default()
    })]

    #[test]
    fn reads_agree_with_a_map(
        steps in prop::collection::vec(step(), 40), kind in prop::sample::select(&[1, 25, 30][..])
    ) {
        let (folder, store) = account();
        let file = store.create(&folder.path().join("F"), FileType(kind)).unwrap();
        prop_assert_eq!(file.create_index(&key_index()).is_ok(), kind != 1);
        let mut models = vec![Model::new()];
        for step in steps.into_iter().chain([const { Step::Commit }; 12]) {
            match step {
                Step::Update(id, keys) => {
                    let record = keys.map(|keys| dynamic::join(keys.iter().map(i8::to_string), VM));
                    file.lock_record(&[id], Mode::Update, Wait::No).unwrap();
                    file.update(&[id], record.as_deref(), Afterwards::Release, Wait::No).unwrap();
                    let model = models.last_mut().unwrap();
                    model.remove(&vec![id]);
                    model.extend(record.map(|record| (vec![id], record)));
                }
                Step::Begin => models.push(store.begin(None).map(|()| models[models.len() - 1].clone()).unwrap()),
                Step::Commit if store.commit().is_ok() => drop(models.remove(models.len() - 2)),
                Step::RollBack if store.roll_back().is_ok() => drop(models.pop()),
                _ => prop_assert_eq!(models.len(), 1),
            }
            check_records(&file, &models[models.len() - 1]);
            check_index(&file, &models[models.len() - 1]);
        }
        prop_assert!(store.list_locks().unwrap().is_empty());
    }
}

#[test]
fn a_child_that_rolls_back_demotes_the_locks_it_promoted() {
    let (folder, store) = account();
    let file = store.create(&folder.path().join("F"), FileType::DIRECTORY).unwrap();
    let held = || store.list_locks().unwrap().iter().map(|lock| lock.holder.mode).collect::<Vec<_>>();
    store.begin(None).unwrap();
    file.lock_record(b"A", Mode::Shared, Wait::No).unwrap();
    store.begin(None).unwrap();
    file.lock_record(b"A", Mode::Update, Wait::No).unwrap();
    assert_eq!(held(), [Mode::Update]);
    store.roll_back().unwrap();
    assert_eq!(held(), [Mode::Shared]);
    store.commit().unwrap();
    assert_eq!(held(), []);
}

#[test]
fn a_table_takes_long_ids_and_a_scan_crosses_its_chunks() {
    let (_folder, store) = account();
    let table = store.table("globals").unwrap();
    let ids: Vec<Vec<u8>> = (0..3000).map(|number| format!("{number:0300}").into_bytes()).collect();
    let mut batch = table.batch();
    ids.iter().rev().for_each(|id| batch.write(id, b"x").unwrap());
    batch.flush().unwrap();
    assert_eq!(store.table("globals").unwrap().ids().unwrap(), ids);
}

#[test]
fn recent_writes_are_seen_in_order_while_the_log_fills_and_empties() {
    let (folder, store) = account();
    let path = folder.path().join("F");
    let file = store.create(&path, FileType::DYNAMIC).unwrap();
    let record = |number: u32| number.to_le_bytes().repeat(1 + number as usize % 2000);
    let number_in = |found: Vec<u8>| {
        Some(u32::from_le_bytes(found[..4].try_into().unwrap())).filter(|number| found == record(*number))
    };
    const LAST: u32 = 6000;
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let (file, mut highest) = (Store::new(folder.path()).open(&path).unwrap(), 0);
            while highest < LAST {
                let number = file.read(b"N").unwrap().map_or(0, |found| number_in(found).expect("a torn record"));
                assert!(number >= highest);
                highest = number;
            }
        });
        for number in 1..=LAST {
            file.write(format!("{}", number % 50).as_bytes(), b"").unwrap();
            assert!(number % 2 == 0 || file.delete(format!("{}", number % 50).as_bytes()).unwrap());
            file.write(b"N", &record(number)).unwrap();
        }
    });
    assert_eq!((file.read(b"49").unwrap(), file.count().unwrap()), (None, 26));
}

#[test]
fn reading_in_order_sees_each_change_made_meanwhile() {
    let (folder, store) = account();
    let path = folder.path().join("F");
    let file = store.create(&path, FileType::DYNAMIC).unwrap();
    let id = |number: usize| number.to_string().into_bytes();
    let mut expected: Vec<Option<Vec<u8>>> = (0..600).map(|number| Some(id(number))).collect();
    (0..600).for_each(|number| file.write(&id(number), &id(number)).unwrap());
    assert_eq!(file.count().unwrap(), 600);
    for number in 0..590 {
        assert_eq!(file.read(&id(number)).unwrap(), expected[number], "{number}");
        let later = number + 2;
        if number % 50 == 20 {
            let another_login = || Store::new(folder.path()).open(&path).unwrap().write(&id(later), b"other").unwrap();
            std::thread::scope(|scope| drop(scope.spawn(another_login)));
            expected[later] = Some(b"other".to_vec());
        } else if number % 50 == 45 {
            file.delete(&id(later)).unwrap();
            expected[later] = None;
        }
    }
}

#[test]
fn a_log_that_a_loss_of_power_left_behind_is_not_applied_again() {
    let (folder, _) = account();
    let (path, side) = (folder.path().join("F"), folder.path().join(".uvsh/writers"));
    let in_a_login = |work: &(dyn Fn(Store) -> Vec<u8> + Sync)| {
        std::thread::scope(|scope| scope.spawn(|| work(Store::new(folder.path()))).join().unwrap())
    };
    let stale = in_a_login(&|store| {
        let file = store.create(&path, FileType::DYNAMIC).unwrap();
        (0..20).for_each(|_| file.write(b"A", b"stale").unwrap());
        let log = std::fs::read(&side).unwrap();
        store.begin(None).and_then(|()| file.write(b"A", b"committed")).and_then(|()| store.commit()).unwrap();
        log
    });
    assert!(bstr::ByteSlice::contains_str(&stale[..], "stale"));
    std::fs::write(&side, stale).unwrap();
    assert_eq!(in_a_login(&|store| store.open(&path).unwrap().read(b"A").unwrap().unwrap()), b"committed");
}

#[test]
fn short_waits_for_one_lock_lose_no_update() {
    let (folder, store) = account();
    let path = folder.path().join("F");
    let file = store.create(&path, FileType::DYNAMIC).unwrap();
    let add = || {
        let file = Store::new(folder.path()).open(&path).unwrap();
        for _ in 0..300 {
            // Threads share a process id, which the search for deadlocks would mistake for one login.
            while file.lock_record(b"N", Mode::Update, Wait::For(std::time::Duration::ZERO)).unwrap().is_some() {}
            let tally = [file.read(b"N").unwrap().unwrap_or_default(), vec![b'|']].concat();
            file.update(b"N", Some(&tally), Afterwards::Release, Wait::No).unwrap();
        }
    };
    std::thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(add))));
    assert_eq!(file.read(b"N").unwrap().unwrap().len(), 1200);
}

#[test]
fn an_index_shows_recent_writes_whether_or_not_they_can_be_folded() {
    let (folder, store) = account();
    let path = folder.path().join("F");
    let file = store.create(&path, FileType::DYNAMIC).unwrap();
    file.create_index(&key_index()).unwrap();
    let (other, mut model) = (Store::new(folder.path()).open(&path).unwrap(), Model::new());
    let (database, mut rng) = (store.site().database().unwrap(), fastrand::Rng::with_seed(1967));
    for round in 0..12 {
        for _ in 0..40 {
            let (id, record) =
                (vec![rng.u8(b'a'..b'k')], dynamic::join([0; 2].map(|_| rng.i8(-3..12).to_string()), VM));
            let record = Some(record).filter(|_| rng.u8(..4) > 0);
            file.put(&id, record.as_deref(), Wait::No).unwrap();
            model.remove(&id);
            model.extend(record.map(|record| (id, record)));
        }
        let turn = database.take_turn().unwrap();
        assert!(!other.records().indexes().unwrap().unindexed().unwrap().is_empty());
        if round % 2 == 0 {
            drop(turn);
        }
        check_index(&other, &model);
        check_records(&other, &model);
    }
    assert!(file.check_index(&file.index(b"KEY").unwrap().unwrap()).unwrap().is_empty());
}

#[test]
fn a_fold_keeps_the_order_of_first_writes() {
    let (folder, store) = account();
    let file = store.create(&folder.path().join("F"), FileType::DYNAMIC).unwrap();
    for id in ["0"; 10].into_iter().chain(["A", "B", "C", "A"]) {
        file.write(id.as_bytes(), b"old").unwrap();
    }
    assert!(file.delete(b"B").unwrap());
    [b"B", b"A", b"B"].iter().for_each(|id| file.write(*id, b"new").unwrap());
    assert_eq!(file.ids().unwrap(), [b"0", b"A", b"C", b"B"]);
    assert_eq!([b"A", b"B"].map(|id| file.read(id).unwrap().unwrap()), [b"new", b"new"]);
}
