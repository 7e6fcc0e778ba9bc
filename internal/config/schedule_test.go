package config

import (
	"testing"
	"time"
)

func TestSchedulesInTheSettingsDoNotMissTheDayThatTheClocksGoForward(t *testing.T) {
	const skipped = "30 2 * * *"
	var c Config
	c.Backup = &Backup{Folder: "backups", Schedule: skipped}
	c.SelfTest = &SelfTest{Schedule: skipped}
	c.Roster.Watch = &RosterWatch{File: "roster.csv", Schedule: skipped}
	zone, zoneErr := time.LoadLocation("America/Los_Angeles")
	for _, err := range []error{zoneErr, c.checkMaintenance(), c.checkRosterWatch()} {
		if err != nil {
			t.Fatal(err)
		}
	}
	eve, want := time.Date(2027, time.March, 13, 12, 0, 0, 0, zone), time.Date(2027, time.March, 14, 3, 30, 0, 0, zone)
	for name, got := range map[string]time.Time{
		"backup": c.Backup.Cron.Next(eve), "self-test": c.SelfTest.Cron.Next(eve), "roster import": c.Roster.Watch.Cron.Next(eve),
	} {
		if !got.Equal(want) {
			t.Errorf("the %s is at %s, want %s", name, got, want)
		}
	}
}
