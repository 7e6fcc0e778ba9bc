package db

import (
	"os"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

func TestABadAddressIsExplainedWithoutItsPassword(t *testing.T) {
	good := testenv.PostgresDatabase(t)
	t.Chdir(t.TempDir())
	const password = testenv.PostgresPassword
	with := func(old, text string) string { return strings.Replace(good, old, text, 1) }
	for name, test := range map[string]struct{ address, want string }{
		"a wrong password":        {with(password, password+"x"), "check the user and password"},
		"a password as an option": {with(":"+password, "") + "&password=x" + password, "check the user and password"},
		"no such database":        {with("/tocsin?", "/other?"), "createdb"},
		"no such schema":          {with("search_path=", "search_path=no"), "create one"},
		"a bad option":            {with("sslmode=disable", "sslmode=maybe"), "check its options"},
		"a bad patience":          {with("patience=", "patience=x"), "from 1s to 5m"},
		"an @ in the password":    {with(password, "x@"+password), "%40"},
		"a / in the password":     {with(password, "1/"+password), "%2F"},
		"a % in the password":     {with(password, "%zz"+password), "%25"},
		"another scheme":          {with("postgres:", "mysql:"), "neither a file nor"},
		"a slash too few":         {with("://", ":/"), "neither a file nor"},
		"keywords":                {"user=tocsin password=" + password, "neither a file nor"},
	} {
		_, err := Open(t.Context(), test.address)
		if err == nil || !strings.Contains(err.Error(), test.want) ||
			strings.Contains(err.Error()+RedactAddress(test.address), password) {
			t.Errorf("%s, described as %s: got %v, want %q and no password", name, RedactAddress(test.address), err, test.want)
		}
	}
	if files, _ := os.ReadDir("."); len(files) > 0 {
		t.Errorf("an address was taken for the file %s", files[0].Name())
	}
}
