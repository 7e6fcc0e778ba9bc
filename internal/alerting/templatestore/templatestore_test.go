package templatestore_test

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/alerting/templatestore"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
)

const (
	versions    = "/templates/holding/versions"
	sendHolding = `{"template": "holding", "zones": ["science"]}`
	asShipped   = "An emergency is reported"
)

// A fixture is a site whose director is val, at the other campus. zed is the PIO.
type fixture struct {
	*sitetest.Site
	pio, director sitetest.Client
}

func start(t *testing.T, top string) fixture {
	t.Helper()
	t.Parallel()
	s := sitetest.Start(t, sitetest.Options{Top: top, Sections: "[advisories]\napprovers = [\"val\"]"})
	return fixture{s, s.AsActor(auth.Actor{Name: "the pio", Role: auth.PIO, ContactID: "zed"}), s.As(auth.Director)}
}

func edit(base int, text string) string {
	return fmt.Sprintf(`{"base": %d, "texts": [{"language": "en", "title": "Emergency", "text": %q}]}`, base, text)
}

func (f fixture) expectText(want string) {
	f.T.Helper()
	f.pio.Post("/alerts/preview", sendHolding).Expect(http.StatusOK, want)
}

func (f fixture) expectHistory(want string) {
	f.T.Helper()
	var got []string
	for _, v := range sitetest.Read[api.TemplateHistory](f.pio.Get("/templates/holding")).Versions {
		got = append(got, fmt.Sprint(v.Number, " ", v.State))
	}
	if strings.Join(got, ", ") != want {
		f.T.Fatalf("the history is %q, want %q", got, want)
	}
}

func TestSavingSendsNothingAndWithdrawsApproval(t *testing.T) {
	f := start(t, "")
	f.pio.Post(versions, edit(0, "Avoid {place}.")).Expect(http.StatusCreated, "no es text")
	f.ExpectTexts("ana")
	f.ExpectTexts("val", f.URL()+"/templates/holding")
	f.Restart(time.Hour)
	f.pio.Post("/alerts", sendHolding).Expect(http.StatusConflict, "version 1 awaits")
	f.pio.Get("/template-edits").Expect(http.StatusOK, `"id":"holding"`, `"approved":false`)

	for range 2 {
		f.director.Post(versions+"/1/approve", "").Expect(http.StatusOK)
	}
	f.ExpectTexts("zed", "approved version 1")
	f.pio.Issue(sendHolding)
	f.ExpectTexts("ben", "Avoid Science Building.")
	f.pio.Get("/templates/holding").Expect(http.StatusOK,
		`"author":"the pio","saved_at":"2027-03-02T18:00:00Z"`, `"decided_by":"test director","decided_at":"2027-03-02T19:00:00Z"`)
	f.pio.Get("/journal?subject=template/holding").Expect(http.StatusOK, "template.saved", "template.approved", "Avoid {place}.")
}

func TestApprovalIsOfOneExactVersion(t *testing.T) {
	f := start(t, "")
	f.pio.Post(versions, edit(0, "Avoid {place}.")).Expect(http.StatusCreated)
	f.pio.Post(versions, edit(1, "Go to {place}.")).Expect(http.StatusCreated)
	f.director.Post(versions+"/1/approve", "").Expect(http.StatusConflict, "edited again")
	f.director.Post(versions+"/3/approve", "").Expect(http.StatusNotFound)
	f.pio.Post("/alerts", sendHolding).Expect(http.StatusConflict)
}

func TestRejectionGoesBackToTheLastApprovedWords(t *testing.T) {
	f := start(t, "")
	f.pio.Post(versions, edit(0, "Avoid {place}.")).Expect(http.StatusCreated)
	f.director.Post(versions+"/1/approve", "").Expect(http.StatusOK)
	f.pio.Post(versions, edit(1, "Visit {place}.")).Expect(http.StatusCreated)
	f.pio.Post(versions, edit(2, "Go to {place}.")).Expect(http.StatusCreated)
	f.WaitIdle() // notices are in no order
	f.director.Post(versions+"/3/reject", `{"reason": ""}`).Expect(http.StatusUnprocessableEntity)
	f.director.Post(versions+"/3/reject", `{"reason": "Wrong way."}`).Expect(http.StatusOK)
	f.director.Post(versions+"/3/approve", "").Expect(http.StatusConflict, "already rejected")
	f.LastText("zed", "rejected version 3", "Wrong way.")
	f.expectHistory("3 rejected, 2 superseded, 1 approved, 0 approved")
	f.pio.Post("/alerts", sendHolding).Expect(http.StatusCreated, "Avoid Science Building.")
}

func TestStaleEditIsRefusedAndCanBeSavedAgain(t *testing.T) {
	f := start(t, "")
	for range 2 {
		f.director.Post(versions, edit(0, "Avoid {place}.")).Expect(http.StatusCreated, `"version":1`)
	}
	f.pio.Post(versions, edit(0, "Leave {place}.")).Expect(http.StatusConflict, "test director saved version 1")
	f.pio.Post(versions, edit(7, "Leave {place}.")).Expect(http.StatusUnprocessableEntity, "no version 7")
	f.expectText("Avoid")
	f.pio.Post(versions, edit(1, "Leave {place}.")).Expect(http.StatusCreated)
	f.expectHistory("2 waiting, 1 superseded, 0 approved")
}

func TestRestoreMakesANewVersion(t *testing.T) {
	f := start(t, "")
	f.pio.Post(versions, edit(0, "Avoid {place}.")).Expect(http.StatusCreated)
	f.director.Post(versions+"/1/approve", "").Expect(http.StatusOK)
	f.pio.Post(versions+"/0/restore", `{"base": 0}`).Expect(http.StatusConflict)
	f.pio.Post(versions+"/0/restore", `{"base": 1}`).Expect(http.StatusCreated)
	f.expectHistory("2 waiting, 1 approved, 0 approved")
	f.expectText(asShipped)
}

func TestPreviewMeasuresAndWarnsAndSavesNothing(t *testing.T) {
	f := start(t, "")
	f.pio.Post("/templates/holding/preview", `{"blanks": [{"name": "why", "hint": "a cause, such as: smoke"}],
		"texts": [{"language": "en", "title": "Trouble", "text": "Code red at {place}. There is {why}. Run. Now."}]}`,
	).Expect(http.StatusOK, "Code red at Main Campus. There is smoke.", `"words":10`, "makes 4 points", "is a code")
	f.pio.Post("/templates/holding/preview", edit(0, "Avoid it.")).Expect(http.StatusUnprocessableEntity, "lacks the blank {place}")
	f.expectHistory("0 approved")

	script, err := f.Templates.Get("holding")
	f.Must(err)
	script.Source.Texts[0].Text = "Avoid {place}."
	sample, err := f.Templates.Preview(script.Source)
	f.Must(err)
	f.Contains(strings.Join(sample.Warnings, " "), "the es text has not")
}

func TestNewTemplates(t *testing.T) {
	f := start(t, "")
	const (
		bear = `{"actions": [{"action": "secure"}], "blanks": [{"name": "area", "hint": "where"}],
			"texts": [{"language": "en", "title": "Bear", "text": "A bear is near {area}."}]}`
		send = `{"template": "bear", "zones": ["main"], "blanks": [{"name": "area", "value": "the gym"}]}`
	)
	f.pio.Post("/templates/civil-disturbance/versions", bear).Expect(http.StatusConflict, "choose another id")
	f.pio.Post("/templates/bear/versions", bear).Expect(http.StatusCreated)
	f.pio.Post("/alerts", send).Expect(http.StatusConflict, "issue Secure itself")
	f.director.Post("/templates/bear/versions/1/reject", `{"reason": "No bears here."}`).Expect(http.StatusOK)
	f.director.Post("/alerts", send).Expect(http.StatusUnprocessableEntity, "no template")

	f.pio.Post("/templates/bear/versions/1/restore", `{"base": 1}`).Expect(http.StatusCreated)
	f.director.Post("/templates/bear/versions/2/approve", "").Expect(http.StatusOK)
	f.pio.Issue(send)
	f.ExpectTexts("ana", "Secure! Main Campus. Get inside. Lock outside doors. A bear is near the gym.")
}

func TestWhoMayEditAndApprove(t *testing.T) {
	f := start(t, "")
	f.pio.Post(versions, edit(0, "Avoid {place}.")).Expect(http.StatusCreated)
	for _, role := range []auth.Role{auth.Dispatch, auth.PIO, auth.Admin, auth.Viewer} {
		desk := f.As(role)
		desk.Get("/templates/holding").Expect(http.StatusOK)
		desk.Post(versions+"/1/approve", "").Expect(http.StatusForbidden)
		desk.Post(versions+"/1/reject", `{"reason": "No."}`).Expect(http.StatusForbidden)
		if role != auth.PIO {
			desk.Post(versions, edit(1, "Leave {place}.")).Expect(http.StatusForbidden)
			desk.Post(versions+"/0/restore", `{"base": 1}`).Expect(http.StatusForbidden)
		}
	}
	f.expectHistory("1 waiting, 0 approved")
}

func TestEditsLieOverTheFolderAndOneThatNoLongerLoadsBlocksNothing(t *testing.T) {
	folder := t.TempDir()
	f := start(t, fmt.Sprintf("templates = %q", folder))
	restartWith := func(entry string) {
		f.WaitIdle()
		f.Must(os.WriteFile(filepath.Join(folder, "en.toml"), []byte("[templates.holding]\n"+entry), 0o600))
		f.Restart(0)
	}
	restartWith(`text = "Trouble at {place}."`)
	f.expectText("Trouble at")
	f.pio.Post(versions, edit(0, "Avoid {place}.")).Expect(http.StatusCreated)
	f.expectText("Avoid")

	restartWith(`chain = [{ action = "secure" }]`)
	f.Contains(f.Logged(), "Version 1 of the holding template no longer loads")
	f.As(auth.Dispatch).Post("/alerts", `{"template": "holding", "zones": ["science"], "override": "now"}`).
		Expect(http.StatusCreated, "Secure!", asShipped)
	f.pio.Post(versions, edit(1, "Avoid {place}.")).Expect(http.StatusCreated)
	f.expectText("Lock outside doors. Avoid")
}

func TestADamagedEditBlocksNoAction(t *testing.T) {
	f := start(t, "")
	f.pio.Post("/templates/armed-intruder/versions", edit(0, "Hide.")).Expect(http.StatusCreated)
	damage := func(tx *db.Tx) error { return tx.Exec(`UPDATE template_versions SET source = '{'`) }
	f.Must(f.DB.Write(f.Context(), db.Durable, damage))
	f.WaitIdle()
	f.Restart(0)
	f.pio.Post("/alerts", `{"template": "armed-intruder", "zones": ["science"]}`).Expect(http.StatusCreated, "An armed intruder")
	f.pio.Get("/templates/armed-intruder").Expect(http.StatusOK, "no longer loads")
}

func TestWhatARolledBackTransactionSawIsForgotten(t *testing.T) {
	f := start(t, "")
	undone := errors.New("undone")
	err := f.DB.Write(f.Context(), db.Durable, func(tx *db.Tx) error {
		source, _ := f.Templates.Files.Source("holding")
		source.Texts[0].Text = "Never saved at {place}."
		if _, err := f.Templates.SaveIn(tx, auth.Actor{Name: "pio"}, templatestore.Edit{Source: source}); err != nil {
			return err
		}
		library, err := f.Templates.Library(tx)
		if template, _ := library.Template("holding"); template.Text != source.Texts[0].Text {
			return fmt.Errorf("the transaction sees %q: %w", template.Text, err)
		}
		return undone
	})
	if !errors.Is(err, undone) {
		t.Fatal(err)
	}
	f.expectText(asShipped)
	f.pio.Post(versions, edit(0, "Avoid {place}.")).Expect(http.StatusCreated)
	f.expectText("Avoid")

	first, _ := f.Templates.Library(f.DB)
	if again, _ := f.Templates.Library(f.DB); again != first {
		t.Error("the library was compiled again, though nothing had changed")
	}
}

// BenchmarkLibrary measures the library look-up that every alert makes.
func BenchmarkLibrary(b *testing.B) {
	s := sitetest.Start(b, sitetest.Options{})
	s.As(auth.PIO).Post(versions, edit(0, "Avoid {place}.")).Expect(http.StatusCreated)
	for b.Loop() {
		_, err := s.Templates.Library(s.DB)
		s.Must(err)
	}
}
