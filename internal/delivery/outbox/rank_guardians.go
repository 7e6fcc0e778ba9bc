package outbox

import "github.com/tocsin/tocsin/notify"

// The ranks of messages to guardians. Each comes after everything of its own sort for people on site.
const (
	RankGuardians         = RankRelease + 5
	RankGuardiansAdvisory = Rank(notify.Advisory) + 5
	RankGuardiansDrill    = Rank(notify.Routine) + 5
)
