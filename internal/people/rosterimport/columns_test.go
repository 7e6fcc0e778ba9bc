package rosterimport_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/people/rosterimport"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

func TestAMappingIsCorrectedInThePreviewAndSaved(t *testing.T) {
	s, admin := start(t, sitetest.Options{Sections: "[roster.columns]\nDept = 'groups'"})
	const file = "Kennung,Handy,Backup\neve,805-555-0199,eve@example.edu\nfay,,\n"
	upload, path := preview(admin, "", file)
	correct := func(body string) rosterimport.RosterUpload {
		return sitetest.Read[rosterimport.RosterUpload](admin.Post(path+"/columns?wait=true", body).Expect(http.StatusOK))
	}
	expect(t, "the first preview", fmt.Sprint(upload.Stage, upload.CanCorrect, len(upload.Columns.Files[0].Columns)), "failedtrue 3")

	upload = correct(`{"columns": [{"header": "Kennung", "field": "id"}]}`)
	expect(t, "the gaps", upload.Gaps, directory.RosterGaps{NoAddress: 2, NoZone: 3})
	s.Contains(strings.Join(upload.Columns.Warnings(), ""), `"Handy" is not read, but its values look like phones`, "like emails")
	other, _ := preview(admin, "", file)
	expect(t, "another upload, before saving", other.Stage, rosterimport.Failed)

	admin.Post(path+"/columns", `{"columns": [{"header": "Handy", "field": "pager"}]}`).Expect(http.StatusUnprocessableEntity)
	admin.Post(path+"/columns", `{"columns": [{"header": "DEPT", "field": "zones"}]}`).Expect(http.StatusConflict)
	s.As(auth.Dispatch).Post("/roster/columns", `{"columns": []}`).Expect(http.StatusForbidden)
	upload = correct(`{"columns": [{"header": "Handy", "field": "mobile"}], "save": true}`)
	expect(t, "people with no address", upload.Gaps.NoAddress, 1)
	other, _ = preview(admin, "", file)
	expect(t, "another upload, after saving", other.Added.Count, 2)

	// What is applied is what was previewed, whatever has been saved since.
	const forget = `{"columns": [{"header": "handy", "field": ""}]}`
	saved := sitetest.Read[rosterimport.RosterColumns](admin.Post("/roster/columns", forget))
	expect(t, "the mapping", fmt.Sprint(saved), "{[{Kennung id}] [{Dept groups}]}")
	s.Contains(admin.Post(path+"/apply?wait=true", "{}").Body, `"applied"`)
	s.Contains(admin.Get("/people/eve").Body, "+18055550199")
	admin.Post(path+"/columns", `{"columns": []}`).Expect(http.StatusConflict)
}

func TestAFileThatHoldsNobodyFails(t *testing.T) {
	s, admin := start(t, sitetest.Options{})
	upload, _ := preview(admin, "&sync=true", "id,name,Handy\n,Eve,8055550199\n")
	s.Contains(upload.Error, "holds nobody")
	s.Contains(strings.Join(upload.Columns.Warnings(), ""), "Handy")
	expect(t, "the roster", rosterIDs(s), everyone)
}

func TestAWatchedFolderIsOneRoster(t *testing.T) {
	w := watch(t)
	folder := filepath.Join(filepath.Dir(w.SettingsFile), "registrar.csv")
	w.Must(os.Mkdir(folder, 0o700))
	for name, text := range map[string]string{
		"staff.csv": fileOf(w.Site, w.people...), "students.csv": "id,Handy\neve,8055550199\n", ".students.csv.part": "id\nx\n",
	} {
		w.Must(os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
	}
	check := func() string {
		w.advanceToCheck()
		w.awaitFirstRead()
		return w.outcome()
	}
	w.Contains(check(), "1 added, 0 changed, 0 removed, 20 unchanged. 1 person has no phone or email.")
	w.Contains(strings.Join(w.status().Columns.Warnings(), ""), `"Handy" in students.csv`)

	w.admin.Post("/roster/columns", `{"columns": [{"header": "Handy", "field": "mobile"}]}`).Expect(http.StatusOK)
	w.Contains(check(), "0 added, 1 changed")
}
