package db

import (
	"errors"
	"fmt"
	"testing"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

func TestANodeThatDiesWaitingForTheStandbyBlocksNoOther(t *testing.T) {
	t.Parallel()
	server := testenv.StartPostgres(t)
	database := open(t, testenv.WithPatience(server.Site(t), 10*shortLivenessTimeout))
	must(t, server.StartStandby(t).Crash())

	dead, err := database.server.dial(t.Context())
	must(t, err)
	_, err = dead.Exec(t.Context(), fmt.Sprintf(`BEGIN; SELECT pg_advisory_xact_lock(%s); INSERT INTO counters VALUES ('test', 1)`,
		database.server.lockKey(writeLock)))
	must(t, err)
	dead.PgConn().Exec(t.Context(), "COMMIT") // which is sent, and never read
	must(t, dead.PgConn().Conn().Close())

	must(t, database.Write(t.Context(), Decision, increment))
	expectCount(t, database, 2)
	if !database.StandbyDown() {
		t.Error("the standby is not reported down")
	}
}

func TestACommitThatHangsIsInDoubt(t *testing.T) {
	t.Parallel()
	address, cable := testenv.ThroughCable(t, testenv.PostgresDatabase(t))
	database := open(t, address)
	err := database.Write(t.Context(), Decision, func(tx *Tx) error {
		defer cable.Cut()
		return increment(tx)
	})
	cable.Mend()
	if !errors.Is(err, ErrInDoubt) || database.StandbyDown() {
		t.Errorf("got %v, and StandbyDown is %t", err, database.StandbyDown())
	}
}
