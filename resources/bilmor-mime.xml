<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-bilmor-project">
    <comment>bilmor project</comment>
    <sub-class-of type="application/zip"/>
    <icon name="bilmor"/>
    <glob pattern="*.bilmor"/>
  </mime-type>
</mime-info>
