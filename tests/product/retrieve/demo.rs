use crate::support::Site;

#[test]
fn the_demo_reports_run_and_agree() {
    let site = Site::with_options(&["--demo"]);
    for report in ["SALES", "BEST.SELLERS", "SUM ORDERS GOODS"] {
        assert!(site.run(&[report]).succeeds().contains("13,702.05"), "{report}");
    }
    assert!(site.run(&["LOW.STOCK"]).succeeds().contains("Masthead lamp"));
    assert!(site.run(&["CD ORDERS", "LIST ORDERS 5001"]).succeeds().contains("Skerry Light Trust"));
}
