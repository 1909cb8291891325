function message = withoutPosition(message)
%WITHOUTPOSITION A message without its line and column, for text that the user did not write.
  message = regexprep(message, '^line \d+, column \d+: ', '');
end
