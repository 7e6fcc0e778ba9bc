package drafts

import (
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// AfterRestore keeps a backup's open drafts from going by themselves, and tells nobody. One that could have been sent
// since is ended. One whose time is still to come may have been cancelled since, so it is held for a director.
func (s *Service) AfterRestore(tx *db.Tx, by auth.Actor) (ended, held []ID, err error) {
	open, err := db.All[ID](tx, `SELECT id FROM drafts WHERE due_at > 0 ORDER BY id`)
	for i := 0; i < len(open) && err == nil; i++ {
		st := s.begin(tx, by)
		d := &st.draft
		if *d, err = load(tx, open[i]); err != nil {
			break
		}
		if !d.Proof.SendAt.After(st.now) {
			ended = append(ended, d.ID)
			err = st.end(Missed, "Tocsin was restored from a backup, so it is not known whether this was sent.")
			continue
		}
		held = append(held, d.ID)
		d.State, d.Approved, d.Digest, d.Due = Waiting, Signature{}, "", d.Proof.SendAt.Add(s.Grace)
		d.Why = "Tocsin was restored from a backup, so it is not known whether this was cancelled."
		d.Holds++
		err = st.record("draft.held")
	}
	return ended, held, err
}
