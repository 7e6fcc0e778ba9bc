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

// An office is a site whose director is val, at the other campus. zed is the PIO.
type office struct {
	*sitetest.Site
	pio, director sitetest.Desk
}

func open(t *testing.T, top string) office {
	t.Helper()
	t.Parallel()
	s := sitetest.Start(t, sitetest.Options{Top: top, Sections: "[advisories]\napprovers = [\"val\"]"})
	return office{s, s.AsActor(auth.Actor{Name: "the pio", Role: auth.PIO, ContactID: "zed"}), s.As(auth.Director)}
}

func edit(base int, text string) string {
	return fmt.Sprintf(`{"base": %d, "texts": [{"language": "en", "title": "Emergency", "text": %q}]}`, base, text)
}

func (o office) expectWords(want string) {
	o.T.Helper()
	o.pio.Post("/alerts/preview", sendHolding).Expect(http.StatusOK, want)
}

func (o office) expectHistory(want string) {
	o.T.Helper()
	var got []string
	for _, v := range sitetest.Read[api.TemplateHistory](o.pio.Get("/templates/holding")).Versions {
		got = append(got, fmt.Sprint(v.Number, " ", v.State))
	}
	if strings.Join(got, ", ") != want {
		o.T.Fatalf("the history is %q, want %q", got, want)
	}
}

func TestSavingSendsNothingAndWithdrawsApproval(t *testing.T) {
	o := open(t, "")
	o.pio.Post(versions, edit(0, "Avoid {place}.")).Expect(http.StatusCreated, "no es text")
	o.ExpectTexts("ana")
	o.ExpectTexts("val", o.URL()+"/templates/holding")
	o.Restart(time.Hour)
	o.pio.Post("/alerts", sendHolding).Expect(http.StatusConflict, "version 1 awaits")
	o.pio.Get("/template-edits").Expect(http.StatusOK, `"id":"holding"`, `"approved":false`)

	for range 2 {
		o.director.Post(versions+"/1/approve", "").Expect(http.StatusOK)
	}
	o.ExpectTexts("zed", "approved version 1")
	o.pio.Issue(sendHolding)
	o.ExpectTexts("ben", "Avoid Science Building.")
	o.pio.Get("/templates/holding").Expect(http.StatusOK,
		`"author":"the pio","saved_at":"2027-03-02T18:00:00Z"`, `"decided_by":"test director","decided_at":"2027-03-02T19:00:00Z"`)
	o.pio.Get("/journal?subject=template/holding").Expect(http.StatusOK, "template.saved", "template.approved", "Avoid {place}.")
}

func TestApprovalIsOfOneExactVersion(t *testing.T) {
	o := open(t, "")
	o.pio.Post(versions, edit(0, "Avoid {place}.")).Expect(http.StatusCreated)
	o.pio.Post(versions, edit(1, "Go to {place}.")).Expect(http.StatusCreated)
	o.director.Post(versions+"/1/approve", "").Expect(http.StatusConflict, "edited again")
	o.director.Post(versions+"/3/approve", "").Expect(http.StatusNotFound)
	o.pio.Post("/alerts", sendHolding).Expect(http.StatusConflict)
}

func TestRejectionGoesBackToTheLastApprovedWords(t *testing.T) {
	o := open(t, "")
	o.pio.Post(versions, edit(0, "Avoid {place}.")).Expect(http.StatusCreated)
	o.director.Post(versions+"/1/approve", "").Expect(http.StatusOK)
	o.pio.Post(versions, edit(1, "Visit {place}.")).Expect(http.StatusCreated)
	o.pio.Post(versions, edit(2, "Go to {place}.")).Expect(http.StatusCreated)
	o.Settle() // notices are in no order
	o.director.Post(versions+"/3/reject", `{"reason": ""}`).Expect(http.StatusUnprocessableEntity)
	o.director.Post(versions+"/3/reject", `{"reason": "Wrong way."}`).Expect(http.StatusOK)
	o.director.Post(versions+"/3/approve", "").Expect(http.StatusConflict, "already rejected")
	o.LastText("zed", "rejected version 3", "Wrong way.")
	o.expectHistory("3 rejected, 2 superseded, 1 approved, 0 approved")
	o.pio.Post("/alerts", sendHolding).Expect(http.StatusCreated, "Avoid Science Building.")
}

func TestStaleEditIsRefusedAndCanBeSavedAgain(t *testing.T) {
	o := open(t, "")
	for range 2 {
		o.director.Post(versions, edit(0, "Avoid {place}.")).Expect(http.StatusCreated, `"version":1`)
	}
	o.pio.Post(versions, edit(0, "Leave {place}.")).Expect(http.StatusConflict, "test director saved version 1")
	o.pio.Post(versions, edit(7, "Leave {place}.")).Expect(http.StatusUnprocessableEntity, "no version 7")
	o.expectWords("Avoid")
	o.pio.Post(versions, edit(1, "Leave {place}.")).Expect(http.StatusCreated)
	o.expectHistory("2 waiting, 1 superseded, 0 approved")
}

func TestRestoreMakesANewVersion(t *testing.T) {
	o := open(t, "")
	o.pio.Post(versions, edit(0, "Avoid {place}.")).Expect(http.StatusCreated)
	o.director.Post(versions+"/1/approve", "").Expect(http.StatusOK)
	o.pio.Post(versions+"/0/restore", `{"base": 0}`).Expect(http.StatusConflict)
	o.pio.Post(versions+"/0/restore", `{"base": 1}`).Expect(http.StatusCreated)
	o.expectHistory("2 waiting, 1 approved, 0 approved")
	o.expectWords(asShipped)
}

func TestPreviewMeasuresAndWarnsAndSavesNothing(t *testing.T) {
	o := open(t, "")
	o.pio.Post("/templates/holding/preview", `{"blanks": [{"name": "why", "hint": "a cause, such as: smoke"}],
		"texts": [{"language": "en", "title": "Trouble", "text": "Code red at {place}. There is {why}. Run. Now."}]}`,
	).Expect(http.StatusOK, "Code red at Main Campus. There is smoke.", `"words":10`, "makes 4 points", "is a code")
	o.pio.Post("/templates/holding/preview", edit(0, "Avoid it.")).Expect(http.StatusUnprocessableEntity, "lacks the blank {place}")
	o.expectHistory("0 approved")

	script, err := o.Scripts.Get("holding")
	o.Must(err)
	script.Source.Texts[0].Text = "Avoid {place}."
	sample, err := o.Scripts.Preview(script.Source)
	o.Must(err)
	o.Contains(strings.Join(sample.Warnings, " "), "the es text has not")
}

func TestNewTemplates(t *testing.T) {
	o := open(t, "")
	const (
		bear = `{"actions": [{"action": "secure"}], "blanks": [{"name": "area", "hint": "where"}],
			"texts": [{"language": "en", "title": "Bear", "text": "A bear is near {area}."}]}`
		send = `{"template": "bear", "zones": ["main"], "blanks": [{"name": "area", "value": "the gym"}]}`
	)
	o.pio.Post("/templates/civil-disturbance/versions", bear).Expect(http.StatusConflict, "choose another id")
	o.pio.Post("/templates/bear/versions", bear).Expect(http.StatusCreated)
	o.pio.Post("/alerts", send).Expect(http.StatusConflict, "issue Secure itself")
	o.director.Post("/templates/bear/versions/1/reject", `{"reason": "No bears here."}`).Expect(http.StatusOK)
	o.director.Post("/alerts", send).Expect(http.StatusUnprocessableEntity, "no template")

	o.pio.Post("/templates/bear/versions/1/restore", `{"base": 1}`).Expect(http.StatusCreated)
	o.director.Post("/templates/bear/versions/2/approve", "").Expect(http.StatusOK)
	o.pio.Issue(send)
	o.ExpectTexts("ana", "Secure! Main Campus. Get inside. Lock outside doors. A bear is near the gym.")
}

func TestWhoMayEditAndApprove(t *testing.T) {
	o := open(t, "")
	o.pio.Post(versions, edit(0, "Avoid {place}.")).Expect(http.StatusCreated)
	for _, role := range []auth.Role{auth.Dispatch, auth.PIO, auth.Admin, auth.Viewer} {
		desk := o.As(role)
		desk.Get("/templates/holding").Expect(http.StatusOK)
		desk.Post(versions+"/1/approve", "").Expect(http.StatusForbidden)
		desk.Post(versions+"/1/reject", `{"reason": "No."}`).Expect(http.StatusForbidden)
		if role != auth.PIO {
			desk.Post(versions, edit(1, "Leave {place}.")).Expect(http.StatusForbidden)
			desk.Post(versions+"/0/restore", `{"base": 1}`).Expect(http.StatusForbidden)
		}
	}
	o.expectHistory("1 waiting, 0 approved")
}

func TestEditsLieOverTheFolderAndOneThatNoLongerLoadsBlocksNothing(t *testing.T) {
	folder := t.TempDir()
	o := open(t, fmt.Sprintf("templates = %q", folder))
	restartWith := func(entry string) {
		o.Settle()
		o.Must(os.WriteFile(filepath.Join(folder, "en.toml"), []byte("[templates.holding]\n"+entry), 0o600))
		o.Restart(0)
	}
	restartWith(`text = "Trouble at {place}."`)
	o.expectWords("Trouble at")
	o.pio.Post(versions, edit(0, "Avoid {place}.")).Expect(http.StatusCreated)
	o.expectWords("Avoid")

	restartWith(`chain = [{ action = "secure" }]`)
	o.Contains(o.Logged(), "Version 1 of the holding template no longer loads")
	o.As(auth.Dispatch).Post("/alerts", `{"template": "holding", "zones": ["science"], "override": "now"}`).
		Expect(http.StatusCreated, "Secure!", asShipped)
	o.pio.Post(versions, edit(1, "Avoid {place}.")).Expect(http.StatusCreated)
	o.expectWords("Lock outside doors. Avoid")
}

func TestADamagedEditBlocksNoAction(t *testing.T) {
	o := open(t, "")
	o.pio.Post("/templates/armed-intruder/versions", edit(0, "Hide.")).Expect(http.StatusCreated)
	damage := func(tx *db.Tx) error { return tx.Exec(`UPDATE template_versions SET source = '{'`) }
	o.Must(o.DB.Write(o.Context(), db.Durable, damage))
	o.Settle()
	o.Restart(0)
	o.pio.Post("/alerts", `{"template": "armed-intruder", "zones": ["science"]}`).Expect(http.StatusCreated, "An armed intruder")
	o.pio.Get("/templates/armed-intruder").Expect(http.StatusOK, "no longer loads")
}

func TestWhatARolledBackTransactionSawIsForgotten(t *testing.T) {
	o := open(t, "")
	undone := errors.New("undone")
	err := o.DB.Write(o.Context(), db.Durable, func(tx *db.Tx) error {
		source, _ := o.Scripts.Files.Source("holding")
		source.Texts[0].Text = "Never saved at {place}."
		if _, err := o.Scripts.SaveIn(tx, auth.Actor{Name: "pio"}, templatestore.Edit{Source: source}); err != nil {
			return err
		}
		library, err := o.Scripts.Library(tx)
		if template, _ := library.Template("holding"); template.Text != source.Texts[0].Text {
			return fmt.Errorf("the transaction sees %q: %w", template.Text, err)
		}
		return undone
	})
	if !errors.Is(err, undone) {
		t.Fatal(err)
	}
	o.expectWords(asShipped)
	o.pio.Post(versions, edit(0, "Avoid {place}.")).Expect(http.StatusCreated)
	o.expectWords("Avoid")

	first, _ := o.Scripts.Library(o.DB)
	if again, _ := o.Scripts.Library(o.DB); again != first {
		t.Error("the library was compiled again, though nothing had changed")
	}
}

// BenchmarkLibrary is what every alert pays for the editor.
func BenchmarkLibrary(b *testing.B) {
	s := sitetest.Start(b, sitetest.Options{})
	s.As(auth.PIO).Post(versions, edit(0, "Avoid {place}.")).Expect(http.StatusCreated)
	for b.Loop() {
		_, err := s.Scripts.Library(s.DB)
		s.Must(err)
	}
}
