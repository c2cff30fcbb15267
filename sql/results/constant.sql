-- One list of the lookup as a constant. One long literal binds much faster than many short ones.
CREATE $temp MACRO $name() AS string_split($joined, chr(31))::$type;
