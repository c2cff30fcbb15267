from tests.manual import run_page


def test_the_page_on_patterns(tmp_path):
    run_page("docs/patterns.md", tmp_path)


def test_the_tutorial(tmp_path, shared):
    names = ["data_set_ALL_AML_train.csv", "actual.csv", "all_aml_test.gct", "all_aml_test.cls"]
    run_page("docs/tutorial.md", tmp_path, [shared / "data/as-published" / name for name in names])
