package auth

import (
	"time"

	"github.com/tocsin/tocsin/internal/platform/db"
)

// CopyRevocations copies token revocations from another database into a restored backup, and returns how many it
// copied.
func CopyRevocations(tx *db.Tx, from db.Reader) (copied int, err error) {
	type revocation struct {
		Hash string
		At   time.Time
	}
	revoked, err := db.All[revocation](from, `SELECT hash, revoked_at FROM tokens WHERE revoked_at <> 0`)
	for i := 0; i < len(revoked) && err == nil; i++ {
		var changed int
		changed, err = tx.ExecCount(`UPDATE tokens SET revoked_at = ? WHERE hash = ? AND revoked_at = 0`, revoked[i].At,
			revoked[i].Hash)
		copied += changed
	}
	return copied, err
}
