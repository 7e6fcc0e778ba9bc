package publish

import "github.com/tocsin/tocsin/internal/platform/db"

// AfterRestore stops tracking the posts that were pending in a backup. Any alarms for them have already been raised.
func AfterRestore(tx *db.Tx) error {
	return tx.Exec(`DELETE FROM webhook_posts`)
}
