<?xml version="1.0" encoding="UTF-8"?>
<!-- With FASTDDS_DEFAULT_PROFILES_FILE set to this file, a process receives over UDP and not through
     shared memory. docs/how-to/bring-up.md says why. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="udp" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>
