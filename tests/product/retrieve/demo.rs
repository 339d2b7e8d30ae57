use crate::support::Site;

#[test]
fn the_demo_reports_run_and_agree() {
    let site = Site::with_options(&["--demo"]);
    let sum = site.run(&["SUM ORDERS GOODS"]).succeeds();
    let total = sum.split_whitespace().find(|word| word.contains(',') && word.contains('.')).unwrap();
    for report in ["SALES", "BEST.SELLERS"] {
        assert!(site.run(&[report]).succeeds().contains(total), "{report} lacks {total}");
    }
    let best = site.run(&["BEST.SELLERS"]).succeeds();
    let sold = best.lines().filter(|line| line.starts_with('P')).filter_map(|line| line.rsplit(' ').next());
    let sold: Vec<f64> = sold.filter_map(|amount| amount.replace(',', "").parse().ok()).collect();
    assert!(sold.len() == 20 && sold.is_sorted_by(|more, less| more >= less), "{best}");
    assert!(site.run(&["TOP.CUSTOMERS"]).succeeds().contains("10 records listed."));
    let audit = site.run(&["UPDATE CUSTOMERS SET TOWN = 'Hull' WHERE NAME LIKE 'Skerry L%';", "SELECT * FROM AUDIT;"]);
    assert!(audit.succeeds().contains("Hull"));
    assert!(site.run(&["LOW.STOCK"]).succeeds().contains("Masthead lamp"));
    assert!(site.run(&["CD ORDERS", "LIST ORDERS 5001"]).succeeds().contains("Skerry Light Trust"));
}
