package console_test

import (
	"net/http"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

func TestDirectorySyncIsPreviewedAndConfirmed(t *testing.T) {
	t.Parallel()
	server := testenv.StartSlapd(t)
	server.AddPerson("ines", "displayName: <b>Inés</b>")
	server.AddPerson("joe")
	admin := signedIn(sitetest.Start(t, sitetest.Options{Sections: server.Settings()}), auth.Admin)
	admin.open("/people/ldap").expectText("None yet").submit("preview").expectText("Nothing has changed yet", "joe Test joe")
	admin.NotContains(admin.body, "<b>Inés")
	admin.submit("sync").expectText("2 added", "by Test admin")

	server.Set("joe", "userAccountControl", "514")
	admin.submit("sync").expectStatus(http.StatusConflict, "remove 1 of 2 people", "Failed")
	admin.submit("preview").submit("sync", "confirm", admin.field("confirm")).expectText("1 removed")

	server.Set("ines", "userAccountControl", "514")
	admin.submit("preview").expectStatus(http.StatusConflict, "finds nobody")
}
