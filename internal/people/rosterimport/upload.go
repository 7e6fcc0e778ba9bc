package rosterimport

import (
	"context"
	"crypto/rand"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

const (
	// uploadTTL is how long an idle upload is kept.
	uploadTTL = 30 * time.Minute
	// maxUploads bounds the disk that uploads can take.
	maxUploads  = 4
	maxProblems = 200
)

// A Stage is an upload's place in the import process.
type Stage string

// The stages.
const (
	Previewing Stage = "previewing"
	Previewed  Stage = "previewed"
	Applying   Stage = "applying"
	Applied    Stage = "applied"
	Failed     Stage = "failed"
)

// Running reports whether the upload is being previewed or applied.
func (s Stage) Running() bool { return s == Previewing || s == Applying }

// A RosterUpload is the status of an uploaded roster file.
type RosterUpload struct {
	ID    string `json:"id"`
	By    string `json:"by"`
	Sync  bool   `json:"sync" doc:"Whoever is not in the file is removed"`
	Stage Stage  `json:"stage" enum:"previewing,previewed,applying,applied,failed"`
	// Progress runs from 0 to 1 while previewing, and again while applying.
	Progress  float64      `json:"progress"`
	Added     RosterChange `json:"added"`
	Changed   RosterChange `json:"changed"`
	Removed   RosterChange `json:"removed"`
	Unchanged int          `json:"unchanged"`
	Problems  RosterChange `json:"problems" doc:"The cells that could not be used"`
	Skipped   int          `json:"skipped" doc:"How many rows made no person"`
	Doubt     string       `json:"doubt,omitempty" doc:"Why applying it needs force"`
	Error     string       `json:"error,omitempty" doc:"Why it failed. The roster is as it was"`

	Columns     contacts.ColumnReport `json:"columns" doc:"Which column was read as what"`
	Gaps        directory.RosterGaps  `json:"gaps"`
	Corrections []contacts.ColumnName `json:"corrections,omitempty" doc:"The mapping that is for this upload only"`
	CanCorrect  bool                  `json:"can_correct" doc:"It can be previewed again with another mapping"`
}

// A RosterChange is a count with its first few examples.
type RosterChange struct {
	Count    int      `json:"count"`
	Examples []string `json:"examples,omitempty"`
}

// An upload is guarded by the service's lock. It lives in memory: after a restart, the file is sent again.
type upload struct {
	RosterUpload
	spool   spool
	actor   auth.Actor
	force   bool
	preview directory.Report
	// options are those of the preview, so that a mapping that is saved later does not change what is applied.
	options contacts.ReadOptions
	// idleSince is when the upload last stopped running. idle is closed at that moment.
	idleSince time.Time
	idle      chan struct{}
}

// Upload stores a roster file and starts its preview, which changes nothing.
func (s *Service) Upload(by auth.Actor, file io.Reader, sync bool) (RosterUpload, error) {
	return s.upload(by, func() (spool, error) { return s.spool(file) }, sync)
}

// UploadFiles is Upload for a roster that may be several files.
func (s *Service) UploadFiles(by auth.Actor, next NextFile, sync bool) (RosterUpload, error) {
	return s.upload(by, func() (spool, error) { return s.spoolFiles(next) }, sync)
}

func (s *Service) upload(by auth.Actor, receive func() (spool, error), sync bool) (RosterUpload, error) {
	if err := by.May(auth.Administer); err != nil {
		return RosterUpload{}, err
	}
	copied, err := receive()
	if err != nil {
		return RosterUpload{}, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.uploads) == maxUploads {
		oldest := slices.IndexFunc(s.uploads, func(u *upload) bool { return !u.Stage.Running() })
		if oldest < 0 {
			copied.close()
			return RosterUpload{}, usererr.Conflict.Errorf("%d uploads are being worked on: wait for one to finish", maxUploads)
		}
		s.remove(s.uploads[oldest])
	}
	u := &upload{RosterUpload: RosterUpload{ID: strings.ToLower(rand.Text()), Sync: sync}, spool: copied}
	s.uploads = append(s.uploads, u)
	s.start(u, by, Previewing)
	return u.RosterUpload, nil
}

// Apply starts importing the bytes that were previewed. It fails if the roster has changed since. force
// is required if the preview says so. Calling it twice applies the file once.
func (s *Service) Apply(by auth.Actor, id string, force bool) (RosterUpload, error) {
	return s.withUpload(by, id, func(u *upload) error {
		switch {
		case u.Stage == Applying || u.Stage == Applied:
		case u.Stage == Previewing:
			return usererr.Conflict.Errorf("the preview is not ready: wait for it, and read it")
		case u.Stage == Failed:
			return usererr.Conflict.Errorf("this upload failed (%s): upload the file again", u.Error)
		case u.Doubt != "" && !force:
			return usererr.Conflict.Errorf("%s: check the file, and if this is what you want, apply it with force", u.Doubt)
		default:
			u.force = force
			s.start(u, by, Applying)
		}
		return nil
	})
}

// Get returns an upload's status.
func (s *Service) Get(by auth.Actor, id string) (RosterUpload, error) {
	return s.withUpload(by, id, func(*upload) error { return nil })
}

// Wait is Get, once the upload has stopped running or ctx has ended.
func (s *Service) Wait(ctx context.Context, by auth.Actor, id string) (RosterUpload, error) {
	var idle chan struct{}
	_, err := s.withUpload(by, id, func(u *upload) error {
		idle = u.idle
		return nil
	})
	if err != nil {
		return RosterUpload{}, err
	}
	select {
	case <-idle:
	case <-ctx.Done():
	}
	return s.Get(by, id)
}

// Discard deletes an upload and its file.
func (s *Service) Discard(by auth.Actor, id string) error {
	_, err := s.withUpload(by, id, func(u *upload) error {
		if u.Stage.Running() {
			return usererr.Conflict.Errorf("this upload is %s: wait for that to finish", u.Stage)
		}
		s.remove(u)
		return nil
	})
	return err
}

func (s *Service) withUpload(by auth.Actor, id string, do func(*upload) error) (RosterUpload, error) {
	if err := by.May(auth.Administer); err != nil {
		return RosterUpload{}, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.expire()
	i := slices.IndexFunc(s.uploads, func(u *upload) bool { return u.ID == id })
	if i < 0 {
		return RosterUpload{}, usererr.NotFound.Errorf(
			"there is no such upload, and none is kept over %.0f minutes or a restart: upload the file again%s",
			uploadTTL.Minutes(), s.multiNodeHint())
	}
	u := s.uploads[i]
	err := do(u)
	return u.RosterUpload, err
}

func (s *Service) multiNodeHint() string {
	if !s.DB.Shared() {
		return ""
	}
	return " (it stays on the node that took it, so a load balancer must keep each client on one node)"
}

func (s *Service) start(u *upload, by auth.Actor, stage Stage) {
	u.actor, u.By, u.Stage, u.Progress, u.idle = by, by.Name, stage, 0, make(chan struct{})
	u.CanCorrect = false
	s.wakeup.Notify()
}

func (s *Service) remove(u *upload) {
	u.spool.close()
	s.uploads = slices.DeleteFunc(s.uploads, func(other *upload) bool { return other == u })
}

// expire deletes the uploads that have been idle too long, and returns when the next one expires.
func (s *Service) expire() (next time.Time) {
	for _, u := range slices.Clone(s.uploads) {
		switch due := u.idleSince.Add(uploadTTL); {
		case u.Stage.Running():
		case !s.Clock.Now().Before(due):
			s.remove(u)
		case next.IsZero() || due.Before(next):
			next = due
		}
	}
	return next
}
