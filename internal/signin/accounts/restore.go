package accounts

import "github.com/tocsin/tocsin/internal/platform/db"

// AfterRestore signs everyone out, because a backup may contain sessions that were ended later.
func AfterRestore(tx *db.Tx) error {
	return tx.Exec(`DELETE FROM sessions`)
}

// CarryDisabled disables the accounts in a restored backup that are disabled
// in another database, and returns how many changed.
func CarryDisabled(tx *db.Tx, from db.Reader) (carried int, err error) {
	logins, err := db.All[string](from, `SELECT login FROM accounts WHERE disabled = 1`)
	for i := 0; i < len(logins) && err == nil; i++ {
		var changed int
		changed, err = tx.ExecCount(`UPDATE accounts SET disabled = 1 WHERE login = ? AND disabled = 0`, logins[i])
		carried += changed
	}
	return carried, err
}
