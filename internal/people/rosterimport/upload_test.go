package rosterimport_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/demo/college"
	"github.com/tocsin/tocsin/internal/people/rosterimport"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/test/sitetest"
)

func start(t *testing.T, options sitetest.Options) (*sitetest.Site, sitetest.Client) {
	t.Parallel()
	s := sitetest.Start(t, options)
	return s, s.As(auth.Admin)
}

func expect[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %+v, want %+v", what, got, want)
	}
}

func fileOf(s *sitetest.Site, people ...contacts.Person) string {
	file, err := college.Roster(people)
	s.Must(err)
	return string(file)
}

func rosterIDs(s *sitetest.Site) string {
	roster, err := directory.Current(s.DB)
	s.Must(err)
	var ids []string
	s.Must(roster.Each(s.DB, func(p contacts.Person) error {
		ids = append(ids, p.ID)
		return nil
	}))
	return strings.Join(ids, " ")
}

func preview(admin sitetest.Client, query, file string) (rosterimport.RosterUpload, string) {
	response := admin.Post("/roster/uploads?wait=true"+query, file).Expect(http.StatusCreated)
	upload := sitetest.Read[rosterimport.RosterUpload](response)
	return upload, "/roster/uploads/" + upload.ID
}

const everyone = "ana ben cy dee val zed"

func TestAnUploadIsPreviewedAndThenApplied(t *testing.T) {
	s, admin := start(t, sitetest.Options{})
	upload, path := preview(admin, "", "Student ID;Cell Phone\r\nana;805 555 0199\r\neve;555-0107\r\n")
	expect(t, "the preview", fmt.Sprint(upload.Stage, upload.Progress, upload.Added.Count, upload.Changed.Examples),
		"previewed1 1 [ana Test Ana (phone)]")
	s.Contains(strings.Join(upload.Problems.Examples, "\n"), "row 3", "Cell Phone", "no area code")
	expect(t, "the roster", rosterIDs(s), everyone)
	left, err := filepath.Glob(filepath.Join(filepath.Dir(s.SettingsFile), ".roster*"))
	s.Must(err)
	expect(t, "copies that others could open", len(left), 0)

	admin.Post(path+"/apply?wait=true", "").Expect(http.StatusOK, `"stage":"applied"`)
	admin.Post(path+"/apply?wait=true", "").Expect(http.StatusOK, `"stage":"applied"`)
	expect(t, "the roster", rosterIDs(s), "ana ben cy dee eve val zed")
	expect(t, "imports in the journal", strings.Count(admin.Get("/journal").Body, `"test admin","event":"roster.imported"`), 1)
}

func TestASyncThatRemovesTooManyNeedsForce(t *testing.T) {
	s, admin := start(t, sitetest.Options{})
	upload, path := preview(admin, "&sync=true", fileOf(s, sitetest.DefaultRoster()[:4]...))
	s.Contains(upload.Doubt, "2 of 6")
	admin.Post(path+"/apply?wait=true", `{}`).Expect(http.StatusConflict, "force")
	expect(t, "the roster", rosterIDs(s), everyone)
	admin.Post(path+"/apply?wait=true", `{"force": true}`).Expect(http.StatusOK, `"stage":"applied"`)
	expect(t, "the roster", rosterIDs(s), "ana ben cy dee")
}

func TestAnUploadThatMovesASiteNeedsForce(t *testing.T) {
	s, admin := start(t, sitetest.Options{})
	people := sitetest.DefaultRoster()
	for i := range people {
		people[i].Zones = []string{"valley"}
	}
	upload, path := preview(admin, "", fileOf(s, people...))
	s.Contains(upload.Doubt, "out of their site")
	admin.Post(path+"/apply?wait=true", `{}`).Expect(http.StatusConflict, "force")
	admin.Post(path+"/apply?wait=true", `{"force": true}`).Expect(http.StatusOK, `"stage":"applied"`)
}

func TestAStalePreviewIsNotApplied(t *testing.T) {
	s, admin := start(t, sitetest.Options{})
	_, stale := preview(admin, "&sync=true", fileOf(s, sitetest.DefaultRoster()[:5]...))
	_, fresh := preview(admin, "", fileOf(s, sitetest.Person("eve", 107)))
	admin.Post(fresh+"/apply?wait=true", "").Expect(http.StatusOK, `"stage":"applied"`)
	admin.Post(stale+"/apply?wait=true", `{"force": true}`).Expect(http.StatusOK, `"stage":"failed"`, "changed since the preview")
	expect(t, "the roster", rosterIDs(s), "ana ben cy dee eve val zed")
}

func TestAFileThatIsNoRosterFailsWithItsCause(t *testing.T) {
	s, admin := start(t, sitetest.Options{})
	for file, cause := range map[string]string{"%PDF-1.7\n": "PDF", "a,b\n1,2\n": "add one such as", "": "empty"} {
		upload, path := preview(admin, "&sync=true", file)
		expect(t, "the stage", upload.Stage, rosterimport.Failed)
		s.Contains(upload.Error, cause)
		admin.Post(path+"/apply", `{"force": true}`).Expect(http.StatusConflict, cause)
	}
	expect(t, "the roster", rosterIDs(s), everyone)
}

type endlessReader struct{}

func (endlessReader) Read(p []byte) (int, error) { return len(p), nil }

func TestAFileOverTheLimitIsRefused(t *testing.T) {
	s, admin := start(t, sitetest.Options{})
	request, err := http.NewRequest(http.MethodPost, s.URL()+"/api/v1/roster/uploads", endlessReader{})
	s.Must(err)
	request.ContentLength = contacts.MaxRosterSize + 1
	request.Header.Set("Authorization", "Bearer "+admin.Token)
	request.Header.Set("Expect", "100-continue")
	s.Do(request).Expect(http.StatusRequestEntityTooLarge, "256 MiB")

	_, err = s.RosterImports.Upload(auth.Operator("test"), endlessReader{}, false)
	expect(t, "refusing a stream of no stated length", errors.Is(err, rosterimport.ErrTooLarge), true)
}

func TestAnUploadThatIsCutOffIsNotKept(t *testing.T) {
	s, _ := start(t, sitetest.Options{})
	cut := io.MultiReader(strings.NewReader("id,phone\nana,8055550101\n"), iotest.ErrReader(io.ErrUnexpectedEOF))
	_, err := s.RosterImports.Upload(auth.Operator("test"), cut, true)
	expect(t, "the error", err, io.ErrUnexpectedEOF)
}

func TestProgressCanBeReadWhileItRuns(t *testing.T) {
	s, admin := start(t, sitetest.Options{})
	uploaded := admin.Post("/roster/uploads", fileOf(s, generatePeople("p", 5000)...))
	path := "/roster/uploads/" + sitetest.Read[rosterimport.RosterUpload](uploaded).ID
	// Each look holds the writer, so the preview cannot run past it.
	var shares []float64
	for running := true; running; {
		s.Must(s.DB.Write(s.Context(), db.Decision, func(*db.Tx) error {
			upload := sitetest.Read[rosterimport.RosterUpload](admin.Get(path))
			shares, running = append(shares, upload.Progress), upload.Stage.Running()
			return nil
		}))
	}
	partWay := slices.ContainsFunc(shares, func(share float64) bool { return share > 0 && share < 1 })
	if !partWay || !slices.IsSorted(shares) {
		t.Fatalf("progress was %v, want it to rise through values between 0 and 1", slices.Compact(shares))
	}
}

func TestUploadsAreNotKept(t *testing.T) {
	s, admin := start(t, sitetest.Options{})
	file := fileOf(s, sitetest.Person("eve", 107))
	_, discarded := preview(admin, "", file)
	admin.Call(http.MethodDelete, discarded, "").Expect(http.StatusOK)
	admin.Get(discarded).Expect(http.StatusNotFound)

	_, oldest := preview(admin, "", file)
	var newest string
	for range 4 {
		_, newest = preview(admin, "", file)
	}
	admin.Get(oldest).Expect(http.StatusNotFound)
	s.Time.Advance(29 * time.Minute)
	admin.Get(newest).Expect(http.StatusOK)
	s.Time.Advance(time.Minute)
	admin.Post(newest+"/apply", "").Expect(http.StatusNotFound, "upload the file again")

	_, interrupted := preview(admin, "", file)
	s.Restart(0)
	admin.Get(interrupted).Expect(http.StatusNotFound)
	expect(t, "the roster", rosterIDs(s), everyone)
}

func TestOnlyAnAdminUploads(t *testing.T) {
	s, admin := start(t, sitetest.Options{})
	file := fileOf(s, sitetest.Person("eve", 107))
	_, path := preview(admin, "", file)
	for _, role := range []auth.Role{auth.Dispatch, auth.PIO, auth.Director, auth.Viewer} {
		desk := s.As(role)
		desk.Post("/roster/uploads", file).Expect(http.StatusForbidden)
		desk.Get(path).Expect(http.StatusForbidden)
		desk.Post(path+"/apply", "").Expect(http.StatusForbidden)
		desk.Call(http.MethodDelete, path, "").Expect(http.StatusForbidden)
	}
	s.Fetch("/api/v1/roster/uploads", file).Expect(http.StatusUnauthorized)
	admin.Get("/openapi.json").Expect(http.StatusOK, "application/octet-stream")
}
