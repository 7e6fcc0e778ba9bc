package publish

import "github.com/tocsin/tocsin/internal/platform/db"

// AfterRestore stops watching the posts that a backup has under way. Any alarm that they were due has been raised.
func AfterRestore(tx *db.Tx) error {
	return tx.Exec(`DELETE FROM webhook_posts`)
}
