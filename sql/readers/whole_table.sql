-- Every row of the table or view that the user named as a source.
SELECT * FROM $table
