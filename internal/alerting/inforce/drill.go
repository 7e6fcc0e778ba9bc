package inforce

// DrillFor returns the drill that somebody in these zones is taking part in, chosen as Instruction chooses among live
// actions. There is none while a drill would be withheld from them.
func (s *Situation) DrillFor(zones []string) (current Action, found bool) {
	if _, _, instructed := s.Instruction(zones); instructed || s.Quiet(zones) {
		return current, false
	}
	own := false
	for _, action := range s.InForce() {
		concerns, held := s.Concerns(action.ID, zones)
		if !action.Drill || !concerns {
			continue
		}
		if !found || held && !own || held == own && action.Chain.Severity() >= current.Chain.Severity() {
			current, own, found = action, held, true
		}
	}
	return current, found
}
