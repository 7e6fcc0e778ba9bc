package incidentsim

import "testing"

type namedStory struct{ name, steps string }

const scienceLockdown = "#1 dispatch issues lockdown in Science; "

// knownCases are the ways in which an earlier version gave wrong instructions.
var knownCases = []namedStory{
	{"1 Secure on the campus leaves a Lockdown standing", scienceLockdown + "send 1 on sms; #2 dispatch issues secure in North"},
	{"2a a reopening waits for the director", scienceLockdown + "settle; #2 pio advises in North"},
	{"2b a PIO's template leaves a Lockdown standing", scienceLockdown + "settle; #2 pio issues secure in North"},
	{"2c a PIO's template cannot replace a Lockdown", scienceLockdown + "settle; #2 pio issues secure in Science"},
	{"3a a fire panel next door waits, and then names the Lockdown",
		scienceLockdown + "settle; #2 machine issues evacuate in Library; settle; director approves #2"},
	{"3b another site's drill does not reach a Lockdown",
		scienceLockdown + "settle; #2 dispatch drills evacuate in South reaching everyone"},
	{"3c a drill reminder does not follow the release",
		"dispatch schedules in North; " + scienceLockdown + "settle; " +
			"wait 12m; director releases #1; settle; wait 3m; settle; wait 35m"},
	{"4a Secure next door keeps a queued update",
		scienceLockdown + "settle; #2 dispatch updates #1; #3 dispatch issues secure in Gym"},
	{"4b Secure next door keeps a retry", scienceLockdown + "send 1 on sms; #2 dispatch issues secure in Gym; settle; lose 30"},
	{"5a no False alarm follows a new Lockdown",
		scienceLockdown + "settle; dispatch retracts #1; send 1 on sms; #2 dispatch issues lockdown in Science"},
	{"5b a speaker does not finish saying False alarm",
		"#1 dispatch issues lockdown in Science on pa; settle; dispatch retracts #1; " +
			"speak; #2 dispatch issues lockdown in Science on pa"},
	{"5c no All Clear follows a new Lockdown",
		scienceLockdown + "settle; director releases #1; send 1 on sms; #2 dispatch issues lockdown in Science reaching members"},
	{"6a a later Hold elsewhere goes after a Lockdown",
		scienceLockdown + "#2 dispatch issues hold in East; send 3 on sms; send 3 on sms"},
	{"6b an older Secure's backlog goes after a Lockdown",
		"#2 dispatch issues secure in East; " + scienceLockdown + "send 3 on sms; send 3 on sms"},
	{"7a somebody who texts START is told", "ben stops; " + scienceLockdown + "settle; ben starts"},
	{"7b a visitor is told", scienceLockdown + "settle; visitor visits in Science"},
	{"7c somebody who is imported is told", scienceLockdown + "settle; pat moves in Science"},
	{"8 an automatic Shelter does not replace an Evacuate",
		"#1 dispatch issues evacuate in Science; settle; #2 machine issues shelter-tornado in North; " +
			"#3 machine issues shelter-tornado in Science"},
	{"9 a panic button works again after its Lockdown was replaced",
		"#1 machine issues lockdown in Science; settle; #2 dispatch issues secure in Science; " +
			"settle; #3 machine issues lockdown in Science"},
	{"10 a building returns to the campus Lockdown", `
		#1 dispatch issues lockdown in North
		#2 dispatch issues evacuate in Science
		#3 dispatch issues shelter-tornado in Science
		settle
		director releases #3
		#4 dispatch updates #1`},
	{"11a one zone of several is released", "#1 dispatch issues lockdown in Science Gym; settle; director releases #1 in Gym"},
	{"11b a dispatcher ends a drill", "#1 dispatch drills lockdown in Science; settle; dispatch releases #1"},
}

func TestKnownCases(t *testing.T) { playAll(t, knownCases) }

func playAll(t *testing.T, stories []namedStory) {
	f := newFixture(t)
	for _, s := range stories {
		t.Run(s.name, func(t *testing.T) { f.mustHold(t, s.steps) })
	}
}

// foundCases are faults that random incidents have found, as they were shrunk.
var foundCases = []namedStory{
	{"an update that outlives its alert names the wider action",
		"#1 dispatch issues lockdown in Labs; #2 dispatch updates #1; #3 dispatch issues lockdown in North"},
	{"a Lockdown drill silences no live call",
		"#1 dispatch issues secure in Gym; settle; director retracts #1; #2 dispatch drills lockdown in North"},
	{"no False alarm follows a new action in a zone that had been released", `
		#1 dispatch issues secure in Science; send 1 on sms; director releases #1 in Labs; director retracts #1
		#2 dispatch issues secure in Labs`},
	{"no All Clear follows a new action in a zone that had been released", `
		#1 dispatch issues secure in North; director releases #1 in Labs; director releases #1
		#2 dispatch issues evacuate in Labs`},
	{"somebody in two zones gets the updates of both",
		"#1 dispatch issues evacuate in North; #2 dispatch issues lockdown in Science; #3 director updates #1"},
	{"no All Clear reaches an inner zone once the action is back around it", `
		#1 dispatch issues evacuate in Science; #2 dispatch issues lockdown in Labs; director releases #1
		#3 dispatch issues evacuate in Science`},
	{"an older order names the equal one that has taken its zone",
		"#1 dispatch issues shelter-hazmat in Gym Arts; #2 dispatch issues evacuate in Arts; send 2 on voice"},
	{"somebody who has moved away hears that their action was replaced",
		"#1 dispatch issues shelter-hazmat in Science; send 1 on sms; ana moves in East; #2 dispatch issues lockdown in North"},
	{"somebody at another site who was reminded of a Lockdown hears that it was replaced", `
		#1 dispatch issues evacuate in North reaching everyone; #2 dispatch issues evacuate in North
		#3 dispatch issues lockdown in Science reaching members; director releases #2; settle; #4 dispatch issues secure in Science`},
	{"a latecomer hears of a Lockdown even if their own instruction is retracted", `
		#1 dispatch issues lockdown in Labs; #2 dispatch issues shelter-hazmat in Offices; pat moves in Offices
		dispatch retracts #2`},
	{"a release goes on the channels of the action that returns",
		"#1 dispatch issues evacuate in Science on sms; #2 dispatch issues secure in North reaching members; director releases #1"},
	{"the end of a drill names a member's Lockdown first",
		"#1 dispatch drills evacuate in Science; send 1 on sms; #2 dispatch issues lockdown in Science on email pa"},
	{"a zone returns to an action that named both it and its site", `
		#1 dispatch issues shelter-hazmat in North Offices; #2 dispatch issues evacuate in Science replacing #1
		#3 dispatch issues evacuate in Science; director releases #3`},
	{"no release follows a new action that leaves an inner one standing", `
		#1 dispatch issues evacuate in Science; director releases #1; #2 dispatch issues lockdown in Offices on sms pa
		#3 dispatch issues evacuate in Science`},
	{"a retraction is spoken in every zone that it brings an action back to", `
		#1 dispatch issues secure in North; #2 dispatch issues evacuate in North; director releases #2 in Gym
		dispatch retracts #2`},
	{"a second long stop raises the alarm again",
		"#1 dispatch issues secure in Arts; restart after 5h; #2 dispatch issues secure in Arts; restart after 45m"},
	{"an update survives where its action was issued again in only some zones", `
		#1 dispatch issues lockdown in Science; #2 dispatch updates #1; #3 dispatch issues lockdown in Labs
		#4 dispatch issues evacuate in Science`},
	{"a page that returns a zone to an action does not expire",
		"#1 dispatch issues evacuate in Labs; #2 dispatch issues shelter-tornado in North; director releases #1; wait 12m"},
	{"one site's new action does not go to another that was reminded of the action that it replaces", `
		#1 dispatch issues secure in South North; #2 dispatch issues hold in East reaching everyone; settle
		#3 dispatch issues lockdown in South`},
	{"an update reaches a site where its action was issued again",
		"#1 dispatch issues secure in Arts Science; #2 director updates #1; #3 dispatch issues secure in South"},
	{"a retraction names no other site's action to a site where it had been replaced", `
		#1 dispatch issues hold in Science; #2 dispatch issues lockdown in Science Studio; settle
		#3 dispatch issues shelter-hazmat in Studio; dispatch retracts #2`},
	{"a retraction gives members the Hold that had gone out around them",
		"#1 dispatch issues lockdown in Science; #2 dispatch issues hold in North; pio retracts #1"},
	{"somebody who has moved away hears of the second of two quick replacements", `
		#1 dispatch issues secure in Science; dee moves in Arts; settle
		#2 dispatch issues evacuate in Science; #3 dispatch issues shelter-hazmat in Science`},
	{"an update does not outlast a different action in between", `
		#1 dispatch issues secure in Science South; #2 director updates #1; #3 dispatch issues lockdown in Science
		#4 dispatch issues secure in Science`},
	{"a release still reaches a site where its replacement was false", `
		#1 dispatch issues lockdown in Arts Science; settle; #2 dispatch issues lockdown in Science
		director releases #1; pio retracts #2`},
	{"a partial release is still spoken after a retraction",
		"#1 dispatch issues shelter-hazmat in North; settle; director releases #1 in Gym; dispatch retracts #1"},
	{"an advisory waits when a retraction brings a Lockdown back", `
		#1 dispatch issues lockdown in Science; #2 dispatch issues evacuate in Science; #3 dispatch advises in North
		dispatch retracts #2`},
	{"a partial release still reaches those who had only the action before", `
		#1 dispatch issues lockdown in Labs; send 1 on sms; #2 dispatch issues evacuate in Arts Science replacing #1
		director releases #2 in Science; pio retracts #2`},
	{"somebody who has just moved in is not told to stay away", "#1 dispatch issues lockdown in Science; dee moves in Science"},
	{"no False alarm follows a new action at the reader's own site",
		"#1 dispatch issues shelter-hazmat in Offices South; settle; dispatch retracts #1; #2 dispatch issues lockdown in Science"},
}

func TestFoundCases(t *testing.T) { playAll(t, foundCases) }
