package inforce

// Downgraded returns the zones where an action that has just been issued took the place of a more severe live one.
func (s *Situation) Downgraded(id ID) (zones []string) {
	newer := s.find(id)
	for _, older := range s.actions {
		if newer == nil || older.Drill || older.Chain.Severity() <= newer.Chain.Severity() {
			continue
		}
		for _, c := range older.Coverage {
			if c.ReplacedBy == id {
				zones = append(zones, c.Zone)
			}
		}
	}
	return zones
}
