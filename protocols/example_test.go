package protocols_test

import (
	"fmt"
	"log"
	"time"

	"github.com/tocsin/tocsin/protocols"
)

// Validate an alert's actions before you send it.
func ExampleChain_Validate() {
	for _, chain := range []protocols.Chain{
		{{Action: protocols.Shelter, Hazard: "tornado"}},
		{{Action: protocols.Shelter}},
		{{Action: protocols.Lockdown}, {Action: protocols.Secure}},
	} {
		if err := chain.Validate(); err != nil {
			fmt.Println("rejected:", err)
			continue
		}
		fmt.Println("valid:", chain.Final().Title())
	}
	// Output:
	// valid: Shelter
	// rejected: a Shelter needs a hazard: name one, such as tornado, hazmat, earthquake, tsunami or flood
	// rejected: a Lockdown never tells people to lock outside doors: send Secure as its own alert, for other zones
}

// During a Lockdown, a person may order an evacuation of the same zone, but a fire panel may not.
func ExampleOrder_EffectOn() {
	lockdown := protocols.Order{Chain: protocols.Chain{{Action: protocols.Lockdown}}}
	evacuate := protocols.Order{Chain: protocols.Chain{{Action: protocols.Evacuate}}}

	effect, err := evacuate.EffectOn(lockdown, protocols.SameZone)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("replaces the Lockdown:", effect == protocols.Replaces)

	evacuate.Automatic = true
	_, err = evacuate.EffectOn(lockdown, protocols.SameZone)
	fmt.Println(err)
	// Output:
	// replaces the Lockdown: true
	// a Lockdown is in force, and a machine never replaces one: a person must issue the Evacuate
}

// Fill one position from its line of succession. Your program supplies the time and carries out each move.
func ExampleSuccession() {
	now := time.Date(2027, time.March, 2, 12, 0, 0, 0, time.UTC)
	carryOut := func(moves []protocols.Move) {
		for _, move := range moves {
			fmt.Println(now.Format("15:04"), move.Kind, move.Who)
		}
	}

	succession, moves := protocols.NewSuccession(now, []string{"ana", "ben", "cho"}, 1, 2*time.Minute)
	carryOut(moves)

	now = succession.Due // Ana does not answer in time.
	carryOut(succession.Tick(now))

	now = now.Add(time.Minute) // Ben accepts.
	carryOut(succession.Accept(now, "ben", 1))

	fmt.Println("holder:", succession.Holder())
	// Output:
	// 12:00 call ana
	// 12:02 pass_over ana
	// 12:02 call ben
	// 12:03 fill ben
	// 12:03 stand_down ana
	// holder: ben
}

// Check a requirement of one drill in each quarter.
func ExampleCadence_Assess() {
	date := func(month time.Month, day int) time.Time { return time.Date(2027, month, day, 0, 0, 0, 0, time.UTC) }
	start := date(time.January, 1)
	history := protocols.DrillHistory{
		Now:     date(time.August, 15),
		Since:   start,
		Held:    []time.Time{date(time.May, 4)},
		Planned: []time.Time{date(time.September, 14)},
	}

	quarterly := protocols.Cadence{Count: 1, Months: 3, YearStarts: time.January}
	for _, period := range quarterly.Assess(history, start, start.AddDate(1, 0, 0)) {
		fmt.Println(period.From.Month(), period.Standing)
	}
	// Output:
	// January overdue
	// April met
	// July planned
	// October due
}

// Schedule a drill for 10:00 on the first Tuesday of each month, with a reminder two weeks before.
func ExampleParseRecurrence() {
	recurrence, err := protocols.ParseRecurrence("0 10 * * TUE#1")
	if err != nil {
		log.Fatal(err)
	}
	const layout = "Mon Jan 2 15:04"
	drill := time.Date(2027, time.January, 15, 0, 0, 0, 0, time.UTC)
	for range 2 {
		drill = recurrence.Next(drill)
		reminder := protocols.Lead("14d").Before(drill)
		fmt.Printf("drill %s, reminder %s\n", drill.Format(layout), reminder.Format(layout))
	}
	// Output:
	// drill Tue Feb 2 10:00, reminder Tue Jan 19 10:00
	// drill Tue Mar 2 10:00, reminder Tue Feb 16 10:00
}
