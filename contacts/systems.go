package contacts

// systems lists the layouts that are recognized with no mapping. The first that matches is used. See table for the
// notation.
var systems = []system{
	{name: "OneRoster 1.1", essential: oneRosterFiles, tables: oneRosterTables(
		"sourcedid givenname orgsourcedids enableduser", "sourcedid givenname orgsourcedids status")},
	{name: "OneRoster 1.2", essential: oneRosterFiles, needsRoles: true, tables: oneRosterTables(
		"sourcedid givenname enableduser !role", "sourcedid givenname primaryorgsourcedid")},
	{name: "School Data Sync 2", essential: oneRosterFiles, tables: oneRosterTables("sourcedid username orgsourcedids role")},
	{name: "School Data Sync 2.1", essential: oneRosterFiles, needsRoles: true, tables: oneRosterTables(
		"sourcedid username !role !orgsourcedids")},
	{name: "OneRoster", essential: oneRosterFiles, tables: oneRosterTables("sourcedid givenname")},

	{name: "School Data Sync (classic)", essential: "student teacher school", tables: []table{
		{signatures: []string{"sisid schoolsisid teachernumber", "@teacher sisid schoolsisid"},
			columns: classicColumns, key: "sisid", idSpace: "teacher", group: "teacher", inactive: classicInactive},
		{signatures: []string{"sisid schoolsisid studentnumber", "@student sisid schoolsisid"},
			columns: classicColumns, key: "sisid", idSpace: "student", group: "student", inactive: classicInactive},
		{signatures: []string{"sisid schoolsisid username"}, columns: classicColumns, inactive: classicInactive},
		{kind: adultsTable, signatures: []string{"@user email lastname"}, key: "email", idSpace: "adult", optionalID: true},
		{kind: classesTable, signatures: []string{"sisid schoolsisid sectionname"},
			columns: headerLists{fieldClassID: "sisid", fieldTitle: "sectionname"}},
		{kind: orgsTable, signatures: []string{"@school sisid name"},
			columns: headerLists{fieldOrgID: "sisid", fieldTitle: "name", fieldOrgCode: "schoolnumber"}},
		{kind: enrollmentsTable, signatures: []string{"@teacher sectionsisid sisid"}, idSpace: "teacher", group: "teacher",
			columns: headerLists{fieldClassID: "sectionsisid", fieldPerson: "sisid"}},
		{kind: enrollmentsTable, signatures: []string{"sectionsisid sisid"}, idSpace: "student",
			columns: headerLists{fieldClassID: "sectionsisid", fieldPerson: "sisid"}},
		{kind: relationshipsTable, signatures: []string{"@guardian sisid email"}, idSpace: "student", adultSpace: "adult",
			columns: headerLists{fieldPerson: "sisid", fieldAdult: "email", fieldRelationship: "role"}},
	}},

	{name: "Clever", essential: "students teachers schools", tables: []table{
		{signatures: []string{"schoolid teacherid lastname !studentid !studentnumber !id"}, key: "teacherid", idSpace: "teacher",
			columns: headerLists{FieldID: "teacherid", fieldOrgs: "schoolid", FieldEmail: "teacheremail", fieldLogin: "username"}},
		{signatures: []string{"schoolid staffid staffemail", "schoolid staffid adminemail"}, key: "staffid", idSpace: "teacher",
			columns: headerLists{FieldID: "staffid", fieldOrgs: "schoolid", FieldEmail: "adminemail", fieldLogin: "username"}},
		{signatures: []string{"schoolid studentid lastname firstname"}, key: "studentid", idSpace: "student",
			columns: headerLists{FieldID: "studentid", fieldOrgs: "schoolid", fieldLogin: "username"}},
		{kind: classesTable, signatures: []string{"sectionid teacherid !studentid"}, idSpace: "teacher",
			columns: headerLists{fieldClassID: "sectionid", fieldTitle: "name coursename sectionnumber", FieldTeacher: "teacherid"}},
		{kind: enrollmentsTable, signatures: []string{"sectionid studentid"}, idSpace: "student",
			columns: headerLists{fieldClassID: "sectionid", fieldPerson: "studentid"}},
		{kind: orgsTable, signatures: []string{"schoolid schoolname schoolnumber", "@schools schoolid"},
			columns: headerLists{fieldOrgID: "schoolid", fieldTitle: "schoolname", fieldOrgCode: "schoolnumber"}},
	}},

	{name: "PowerSchool", tables: []table{
		{signatures: []string{"studentnumber lastfirst", "studentnumber enrollstatus", "studentnumber schoolid gradelevel"},
			columns:  headerLists{FieldZones: "schoolid schoolname", fieldStatus: "enrollstatus"},
			inactive: "1 2 3 4 inactive preregistered transferredout graduated"},
		{signatures: []string{"teachernumber lastfirst", "teachernumber emailaddr"}, inactive: "2", teaches: true,
			columns: headerLists{
				FieldID: "teachernumber", FieldZones: "schoolid homeschoolid", FieldHomeOrWork: "schoolphone", fieldStatus: "status",
			}},
	}},

	{name: "Rave", tables: []table{
		{signatures: []string{"uniqueloaderid"}, columns: headerLists{
			FieldID: "uniqueloaderid", FieldEmail: "registrationemailaddress registrationemail",
			FieldLandline: "voiceonlyphone voiceonly", FieldVoice: "mobilevoicepreference mobilephonevoicepreference",
		}},
	}},

	{name: "Everbridge", tables: []table{
		{signatures: []string{"externalid end", "externalid recordtype lastname"}, separator: "|", columns: headerLists{
			FieldID: "externalid", FieldPhone: "extensionphone", FieldMobile: "sms onewaysms",
			FieldEmail: "plaintextemailway", FieldGroups: "groups", FieldRole: "recordtype",
		}},
	}},

	{name: "Blackboard Connect", tables: []table{
		{signatures: []string{"referencecode lastname", "referencecode contacttype"}, inactive: "true yes y 1", columns: headerLists{
			FieldID: "referencecode", FieldZones: "institution", FieldRole: "contacttype", FieldGroups: "group refreshgroup",
			FieldMobile: "mobilephonealt smsphone", FieldHomeOrWork: "homephonealt workphonealt attendancephone",
			FieldEmail: "emailaddressalt", fieldStatus: "terminate",
		}},
	}},

	{name: "Google Workspace", tables: []table{
		{signatures: []string{"emailaddress orgunitpath", "emailaddressrequired"}, optionalID: true, separator: "/",
			columns:  headerLists{FieldZones: "buildingid", FieldGroups: "orgunitpath", fieldStatus: "status"},
			inactive: "suspended archived deleted"},
	}},

	{name: "Google Contacts (old layout)", tables: []table{
		{signatures: []string{"givenname groupmembership", "email1type email1value", "phone1type phone1value"},
			columns: googleContactsColumns, optionalID: true, separator: ":::"},
	}},
	{name: "Google Contacts", tables: []table{
		{signatures: []string{"email1value", "phone1value"}, columns: googleContactsColumns, optionalID: true, separator: ":::"},
	}},

	{name: "Microsoft Entra", tables: []table{
		{signatures: []string{"userprincipalname blockcredential"}, columns: entraColumns, optionalID: true, inactive: "true yes 1"},
		{signatures: []string{"userprincipalname"}, columns: entraColumns, optionalID: true, inactive: "false no 0"},
	}},
}

const (
	oneRosterFiles  = "users orgs roles manifest"
	classicInactive = "inactive withdrawn graduated deleted"
)

var (
	classicColumns = headerLists{FieldID: "sisid", fieldOrgs: "schoolsisid", fieldLogin: "username", fieldStatus: "status"}

	googleContactsColumns = headerLists{FieldEmail: "emailvalue", FieldPhone: "phonevalue", FieldGroups: "labels groupmembership"}

	entraColumns = headerLists{
		FieldID: "id objectid", fieldLogin: "userprincipalname", FieldEmail: "othermails", FieldZones: "officelocation office",
		FieldHomeOrWork: "telephonenumber businessphones phonenumber", fieldStatus: "accountenabled blockcredential",
	}
)

// oneRosterTables returns the files of OneRoster and of School Data Sync 2, which was modeled on it.
func oneRosterTables(users ...string) []table {
	// Version 1.0 used "inactive". enabledUser is not read: it says whether somebody may log in, and they are on campus
	// either way.
	const left = "tobedeleted inactive"
	return []table{
		{signatures: users, key: "sourcedid", onlyListed: true, inactive: left, statusMeansDelta: true, columns: headerLists{
			FieldID: "sourcedid", FieldFirstName: "givenname", FieldLastName: "familyname", FieldEmail: "email",
			fieldLogin: "username", FieldMobile: "sms", FieldHomeOrWork: "phone", FieldRole: "role", fieldStatus: "status",
			fieldOrgs: "orgsourcedids primaryorgsourcedid", fieldAgents: "agentsourcedids agents",
		}},
		{kind: manifestTable, signatures: []string{"propertyname value"},
			columns: headerLists{fieldProperty: "propertyname", fieldValue: "value"}},
		{kind: orgsTable, signatures: []string{"sourcedid name type", "@orgs sourcedid"}, columns: headerLists{
			fieldOrgID: "sourcedid", fieldTitle: "name", fieldOrgType: "type", fieldOrgCode: "identifier",
			fieldParentOrg: "parentsourcedid",
		}},
		{kind: rolesTable, signatures: []string{"usersourcedid orgsourcedid role"}, inactive: left,
			columns: headerLists{fieldPerson: "usersourcedid", fieldOrgID: "orgsourcedid", FieldRole: "role", fieldStatus: "status"}},
		{kind: classesTable, signatures: []string{"@classes sourcedid title", "sourcedid title classtype"}, inactive: left,
			columns: headerLists{fieldClassID: "sourcedid", fieldTitle: "title", fieldStatus: "status"}},
		{kind: enrollmentsTable, signatures: []string{"classsourcedid usersourcedid role"}, inactive: left, columns: headerLists{
			fieldClassID: "classsourcedid", fieldPerson: "usersourcedid", FieldRole: "role", fieldStatus: "status",
		}},
		{kind: relationshipsTable, signatures: []string{"usersourcedid relationshipusersourcedid"}, columns: headerLists{
			fieldPerson: "usersourcedid", fieldAdult: "relationshipusersourcedid", fieldRelationship: "relationshiprole",
		}},
	}
}
